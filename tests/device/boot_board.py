"""Boots an installed image on the bench, and reports what happened up to the script's Ctrl-C."""

import json
import sys

import power_on
import world

sys.path.append("/lib/beatprint")
world.watched = (power_on.settings["led"],)
report = {}

from firmware import app, log, store, watch  # noqa: E402

GAP_RECORD = 33
logged = []


def before(owner, name, function):
    original = getattr(owner, name)

    def both(*arguments):
        function(*arguments)
        return original(*arguments)

    setattr(owner, name, both)


def note_record(_, kind, *rest):
    if kind == GAP_RECORD:
        logged.append(rest[1])


def note_state(running):
    report["summary"] = running.watch.chain.summary()
    report["sampler"] = running.sampler.describe()
    report["board_name"] = running.board_name
    report["watchdog_ms"] = world.watchdog_ms


before(log.Log, "add", note_record)
before(app.App, "run", lambda it: before(watch.Watch, "stop", lambda _: note_state(it)))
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
