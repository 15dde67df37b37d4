from concurrent.futures import ThreadPoolExecutor

import pytest

from addcom.core.cache import FolderCache, SafeRedisCache
from tests.support.processes import free_port


def test_counts_from_many_clients_are_exact(tmp_path):
    def count(_):
        cache = FolderCache(str(tmp_path), {})
        return cache.add("hits", 0), cache.incr("hits")

    with ThreadPoolExecutor(8) as pool:
        added, counts = zip(*pool.map(count, range(200)), strict=True)
    assert sum(added) == 1 and sorted(counts) == list(range(1, 201))


def test_counting_keeps_the_expiry_and_only_expired_entries_are_pruned(tmp_path, travel):
    cache = FolderCache(str(tmp_path), {})
    travel("2026-07-01 09:00")
    cache.set_many({f"short{number}": 1 for number in range(400)}, 60)
    cache.set("long", 0, 3600)
    cache.incr("long")
    assert len(list(tmp_path.iterdir())) == 401
    travel("2026-07-01 09:59")
    cache.prune()
    assert len(list(tmp_path.iterdir())) == 1 and cache.get("long") == 1
    travel("2026-07-01 10:01")
    assert cache.get("long") is None


@pytest.fixture
def rested(monkeypatch):
    monkeypatch.setattr(SafeRedisCache, "resting_until", 0.0)


def test_counting_goes_on_without_redis(rested):
    one, other = (SafeRedisCache(f"redis://127.0.0.1:{free_port()}", {}) for _ in range(2))
    assert one.add("hits", 1) and not other.add("hits", 1)
    assert (other.incr("hits"), one.get("hits")) == (2, 2)


@pytest.mark.redis
def test_redis_is_used_while_it_is_up(rested, site):
    redis = site.start_redis()
    cache = SafeRedisCache(site.env["REDIS_URL"], {})
    assert cache.add("hits", 1) and cache.incr("hits") == 2
    assert site.redis().mget(site.redis().keys("addcom:*:hits")) == [b"2"]
    redis.stop()
    assert cache.incr("hits") == 1
