"""Status codes to their meanings."""

import re

import numpy as np
from numpy.typing import NDArray

from mrlframe.errors import ParameterError
from mrlframe.estimation.status import FLAGS, WORDS, Status
from mrlframe.io.life_data.headers import header
from mrlframe.io.life_data.options import Options, column_option, option
from mrlframe.io.tables.cells import MISSING, folded, quoted
from mrlframe.io.tables.table import Block


def code(cell: object) -> str:
    """Return one spelling for all the ways of writing a code, such as 1 and 1.0, or Left-censored."""
    text = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", re.sub(r"(?<=[a-z])\.$", "", folded(str(cell))))
    return f"{float(text.replace(',', '.')):.15g}" if re.fullmatch(r"[+-]?\d+([.,]\d*)?(e[+-]?\d+)?", text) else text


class Coding:
    """Reads a status column. `meanings` gathers the codes that were met."""

    def __init__(self, column: int, name: str, options: Options, *, modes: bool = False) -> None:
        self._column, self._modes = column, modes
        self._one_means_failed, self._is_censoring = header(name).one_means_failed, header(name).is_censoring
        failed, survived = set(map(code, options.failed)), set(map(code, options.survived))
        if both := failed & survived:
            raise ParameterError(f"the code {quoted(both.pop())} cannot mean both failed and survived")
        self._told = dict.fromkeys(failed, Status.FAILED) | dict.fromkeys(survived, Status.SURVIVED)
        self._untold = {(True, False): Status.SURVIVED, (False, True): Status.FAILED}.get(
            (bool(failed), bool(survived))
        )
        self.meanings: dict[str, Status] = {}

    def read(self, block: Block) -> NDArray[np.int8]:
        """Return each row's `Status`."""
        cells = block.columns[self._column]
        values = dict.fromkeys(cells, 0)
        for cell in values:
            if (key := code(cell)) not in self.meanings:
                if (meaning := self._meaning(key)) is None:
                    raise block.fault(cells.index(cell), self._column, self._complaint(key, block))
                self.meanings[key] = meaning
            values[cell] = int(self.meanings[key])
        return np.fromiter(map(values.__getitem__, cells), np.int8, len(cells))

    def _meaning(self, key: str) -> Status | None:
        if key in self._told:
            return self._told[key]
        if self._modes and Status.FAILED not in self._told.values():
            survived = key in MISSING | {"0"} or (len(key) > 1 and WORDS.get(key) == Status.SURVIVED)
            return Status.SURVIVED if survived else Status.FAILED
        if not key:
            return Status.BLANK
        if key == "none" and self._is_censoring and not self._told:
            return Status.FAILED
        if not self._told and key in FLAGS and self._one_means_failed is not None:
            return Status.FAILED if FLAGS[key] == self._one_means_failed else Status.SURVIVED
        if self._untold is None or WORDS.get(key) in (Status.FAILED_EARLIER, Status.FAILED_BETWEEN):
            return WORDS.get(key)
        if WORDS.get(key, self._untold) != self._untold and key != "f":  # beside T, F is false
            return None
        # One code besides those named is plainly the opposite. Any further one may be a slip or a third kind of row.
        rivals = [known for known, meaning in self.meanings.items() if meaning == self._untold]
        understood = all(WORDS.get(word) == self._untold for word in (key, *rivals))
        return self._untold if understood or not rivals else None

    def _complaint(self, key: str, block: Block) -> str:
        codes = list(dict.fromkeys(filter(None, map(code, dict.fromkeys(block.columns[self._column])))))
        listed = f"the column holds {', '.join(map(quoted, codes[:8]))}{' and more' * (len(codes) > 8)}"
        failed = option("failed", "CODE")
        if self._told:
            return f"has no stated meaning ({listed}); give every code with {failed} or {option('survived', 'CODE')}"
        if all(map(str.isdigit, codes)) and (len(codes) > 2 or set(codes) - set("012")):
            failed += f", or {column_option('count')} if these are counts"
        if key in FLAGS or key.lstrip("-").isdigit():
            return f"means different things in different programs ({listed}); give the code of a failure with {failed}"
        ignore = option("ignore", "NAME")
        return f"is not a known status ({listed}); correct it, give the code of a failure with {failed}, or {ignore}"
