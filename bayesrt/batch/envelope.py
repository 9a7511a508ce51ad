"""What a Dask worker runs first. It travels as source text, and needs only the standard library.

A worker exits if it cannot unpickle a task, and a function pickled by value can crash another
version of Python. So Dask sees only text and bytes, and they are safely opened here.
"""

import pickle


def open_and_run(release: str, request: bytes) -> str | bytes:
    """The pickled result or exception of a pickled call; or, as text, why it cannot run here."""
    try:
        from bayesrt import resources, version

        found = resources.release() if hasattr(resources, "release") else version.__version__
    except Exception as error:
        return f"bayesrt does not import ({error})"
    if found != release:
        return f"bayesrt is {found}, not {release}"
    try:
        function, arguments = pickle.loads(request)
        return pickle.dumps(function(*arguments))
    except (Exception, SystemExit) as error:
        try:
            return pickle.dumps(error)
        except Exception:
            return pickle.dumps(RuntimeError(repr(error)))
