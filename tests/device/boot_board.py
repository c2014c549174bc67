"""Boots an installed image on the bench, and reports what happened up to the script's Ctrl-C."""

import json
import sys

import power_on
import world

sys.path.append("/lib/beatprint")
world.watched = (power_on.settings["led"],)
report = {}

from beatcore import records  # noqa: E402
from firmware import app, log, store  # noqa: E402

logged = []
add_to_log = log.Log.add
shut_down = app.App._shut_down


def note_record(self, kind, *rest):
    if kind == records.GAP:
        logged.append(rest[1])
    return add_to_log(self, kind, *rest)


def note_state(self, error):
    report["summary"] = self.watch.chain.summary()
    report["sampler"] = self.sampler.describe()
    report["board_name"] = self.board_name
    report["watchdog_ms"] = world.watchdog_ms
    shut_down(self, error)


log.Log.add = note_record
app.App._shut_down = note_state
if model := power_on.settings.get("model"):
    store.make_folder(store.FOLDER)
    store.save(store.FOLDER + "/model", bytes.fromhex(model))

ended = power_on.run_main()
report["ended"] = repr(ended)
report["timers_left"] = len(world.timers)
if isinstance(ended, KeyboardInterrupt):
    world.script.clear()
    world.idle(3600 * 1_000_000)  # at the REPL, where nothing feeds the watchdog
report["led"] = [(seconds, level) for seconds, _, level in world.level_changes]
report["logged_gaps"] = logged
report["told"] = getattr(sys.modules.get("board"), "told", None)
print("\n" + json.dumps(report))
