"""A device's instruction in OpenQASM, with a definition where the version's library has none."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.export import Spelling, body_of

_IN_BOTH = "u1 u2 u3 x y z h s sdg t tdg rx ry rz cx cy cz ch crz"
_LIBRARIES = {2: {*_IN_BOTH.split(), "cu1"}, 3: {*_IN_BOTH.split(), "p", "sx", "cp", "crx", "cry"}}
"""What qelib1.inc and stdgates.inc define, as the two specifications have them."""
_RESERVED = re.compile(
    "q|m|id|pi|ccx|cu3?|c?swap|c?phase|gate|if|in|for|box|def|let|end|inv|pow|ctrl|bit|int|exp|ln"
)

_ZZ = "cx a,b; rz(t0) b; cx a,b;"
_CRZ = "rz(t0/2) b; cx a,b; rz(-t0/2) b; cx a,b;"
_XX_AND_YY = "sdg a; h a; cx a,b; ry(t0/2) a; ry({}t0/2) b; cx a,b; h a; s a;"
_BODIES = {
    **{name: f"{name}(t0) a;" for name in ("rx", "ry", "rz", "u1")},
    "p": "u1(t0) a;",
    "r": "u3(t0,t1-pi/2,pi/2-t1) a;",
    "u2": "u2(t0,t1) a;",
    **dict.fromkeys(("u", "u3"), "u3(t0,t1,t2) a;"),
    "rzz": _ZZ,
    "rxx": f"h a; h b; {_ZZ} h a; h b;",
    "ryy": f"rx(pi/2) a; rx(pi/2) b; {_ZZ} rx(-pi/2) a; rx(-pi/2) b;",
    "rzx": f"h b; {_ZZ} h b;",
    "crz": _CRZ,
    "crx": f"h b; {_CRZ} h b;",
    "cry": "ry(t0/2) b; cx a,b; ry(-t0/2) b; cx a,b;",
    **dict.fromkeys(("cp", "cu1"), f"rz(t0/2) a; {_CRZ}"),
    "xx_plus_yy": f"rz(t1) a; {_XX_AND_YY.format('')} rz(-t1) a;",
    "xx_minus_yy": f"rz(-t1) a; x b; {_XX_AND_YY.format('')} x b; rz(t1) a;",
}
"""Of the standard gates that take angles, in gates that both libraries have."""


def definition(
    name: str, kind: str | None, angles: int, matrix: Callable[[], np.ndarray], version: int
) -> str:
    """Of an instruction that is the standard gate `kind`, or else has this fixed matrix."""
    if name == kind and name in _LIBRARIES[version]:
        return ""
    is_taken = name in _LIBRARIES[version] or _RESERVED.fullmatch(name)
    if is_taken or not re.fullmatch("[a-z][A-Za-z0-9_]*", name):
        raise CompileError(
            f"OpenQASM cannot have a gate of its own that is called {name!r}: give the instruction "
            "another name, in lower case, or use to_qiskit()"
        )
    unitary = matrix()
    formal = f"({','.join(f't{at}' for at in range(angles))})" if angles else ""
    body = _BODIES.get(str(kind)) or body_of(unitary)
    return f"gate {name}{formal} {'a' if len(unitary) == 2 else 'a,b'} {{ {body} }}"


def spelling(name: str, angles: Sequence[float], defined: str) -> Spelling:
    return Spelling(f"{name}({','.join(f'{a:.16e}' for a in angles)})" if angles else name, defined)
