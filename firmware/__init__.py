"""What runs on the board: sampler, drivers, main loop, storage and serial link."""
