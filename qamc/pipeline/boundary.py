"""What holds around every call into the pipeline."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

from qamc.errors import InputError
from qamc_backends import BackendError
from qamc_compile import CompileError


@contextmanager
def blaming(flag: str, error_type: type[InputError] = InputError) -> Iterator[None]:
    """Name the option behind an error from the packages that know nothing of options."""
    try:
        yield
    except (BackendError, CompileError) as error:
        raise error_type(f"{flag}: {error}") from None


@contextmanager
def one_thread() -> Iterator[None]:
    """Our matrices are small: BLAS threads gain little on them, and crawl on a busy machine."""
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()
