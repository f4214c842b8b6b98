"""Runs a check in a process of its own, so that a crash or a hung kernel loses no other."""

import multiprocessing
import time
import traceback

_OPTIONAL = ("chardet", "pydantic", "shapely")


def outcome_of(function, arguments, end):
    """Its result, or why there is none. `passed` is None if a library is missing."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe(duplex=False)
    (process := context.Process(target=_answer, args=(theirs, function, arguments))).start()
    theirs.close()
    try:
        if ours.poll(max(end - time.time(), 0)):
            return ours.recv()
        return {"passed": False, "why": "The time limit came first."}
    except EOFError:
        process.join()
        return {"passed": False, "why": f"Its process ended with the code {process.exitcode}."}
    finally:
        process.kill()
        process.join()


def _answer(pipe, function, arguments):
    try:
        pipe.send(function(*arguments))
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name in _OPTIONAL:
            pipe.send({"passed": None, "why": f"It needs {error.name}."})
        else:
            pipe.send({"passed": False, "why": traceback.format_exc()[-3000:]})
