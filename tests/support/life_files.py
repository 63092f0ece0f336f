"""Life data from text, in a form that is easy to compare."""

import io

import mrlframe as mf


def stream(content):
    return io.BytesIO(content) if isinstance(content, bytes) else io.StringIO(content)


def rows_of(data):
    return sorted(zip(data.lower.tolist(), data.upper.tolist(), data.count.tolist(), strict=True))


def rows(content, **options):
    return rows_of(mf.read_life_data(stream(content), **options))
