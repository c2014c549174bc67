"""From a box of parts to a working wearable: installing, checking, recording and watching."""
