"""An ESP32-C3 development board. The numbers are GPIOs; docs/hardware.md has the wiring."""

NAME = "esp32c3"
AD8232 = {"output": 0, "lead_off": (1, 3)}
MAX30003 = {"bus": 1, "sck": 6, "mosi": 7, "miso": 5, "cs": 4}
I2C = {"bus": 0, "sda": 8, "scl": 9}
DECISION_PIN = 10
