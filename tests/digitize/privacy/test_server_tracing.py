import asyncio
from unittest.mock import MagicMock

import pytest
from fastapi import FastAPI

from analysis import load_weights
from digitize.workbench.app import build_app


def is_traced(app, monkeypatch):
    """Whether a request reaches the tracer that a site has put into all its Python programs."""
    provider = MagicMock()
    monkeypatch.setattr("opentelemetry.trace.get_tracer_provider", lambda: provider)

    async def ignore(*_):
        return {"type": "http.disconnect"}

    request = {"type": "http", "method": "GET", "path": "/api/Miller", "headers": [], "query_string": b""}
    asyncio.run(app(request, ignore, ignore))
    return bool(provider.mock_calls)


def test_a_sites_tracer_sees_no_request(tmp_path, monkeypatch):
    pytest.importorskip("fastapi.telemetry")
    assert is_traced(FastAPI(), monkeypatch)
    assert not is_traced(build_app(tmp_path, "me", load_weights("1974-all")), monkeypatch)
