import shutil

import pytest
from serial.tools import list_ports

from beatprint.bringup import image
from beatprint.bringup.choices import Choices, stock_board
from beatprint.models.enrolment import enroll
from beatprint.recordings.synthetic import SyntheticPerson
from beatprint.simulator import tools


@pytest.fixture(autouse=True)
def no_real_ports(monkeypatch):
    """Automatic port finding sees only the boards that a test announces."""
    monkeypatch.setattr(list_ports, "comports", list)


@pytest.fixture(scope="session")
def wearer():
    return SyntheticPerson(1)


@pytest.fixture(scope="session")
def model(wearer):
    return enroll([wearer.record(60)])


@pytest.fixture(scope="session")
def installed(tmp_path_factory):
    """Fills a folder as `install` fills a board's flash."""
    images = {}

    def fill(flash, chip="esp32", board_text=None):
        text = board_text or stock_board(chip)
        if text not in images:
            images[text] = tmp_path_factory.mktemp("image")
            image.build(images[text], tools.native_architecture(), text, Choices())
        return shutil.copytree(images[text], flash, dirs_exist_ok=True)

    return fill
