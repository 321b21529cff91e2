"""What holds around every call into the pipeline."""

from __future__ import annotations

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from qamc.errors import InputError, QamcError
from qamc.parts.blame import failure, users_frames, whereabouts
from qamc.parts.groups import BACKENDS, DEVICES, NOISE
from qamc_backends import BackendError
from qamc_compile import CompileError

_COLLECTIONS_TO_A_FULL_ONE = 1000


@contextmanager
def blaming(flag: str, error_type: type[InputError] = InputError) -> Iterator[None]:
    """Name the option behind an error from the packages that know nothing of options."""
    try:
        yield
    except (BackendError, CompileError) as error:
        raise error_type(f"{flag}: {error}{whereabouts(error.__cause__)}") from None
    except QamcError:
        raise
    except (Exception, SystemExit) as error:
        if not any(users_frames(error)):
            raise
        raise failure(flag, error) from error


@contextmanager
def _blaming_parts() -> Iterator[None]:
    """Any method of a user's backend, noise model or device may be called, at any stage."""
    try:
        yield
    except QamcError:
        raise
    except (Exception, SystemExit) as error:
        for frame, _ in users_frames(error):
            owner = frame.f_locals.get("self")
            for group in (BACKENDS, NOISE, DEVICES):
                if group.holds(owner):
                    raise failure(f"the {group.noun} {type(owner).__name__}", error) from error
        raise


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are small: BLAS threads gain little on them, and crawl on a busy machine.

    Full garbage collections are also put off. A circuit is millions of small objects that last,
    and a quarter of the time would go on looking through them. Young garbage is collected as ever.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(*thresholds[:2], _COLLECTIONS_TO_A_FULL_ONE)
    try:
        with _controller().limit(limits=1, user_api="blas"), _blaming_parts():
            yield
    finally:
        gc.set_threshold(*thresholds)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
