import hashlib
import json

import pytest

import coi_middleware as coi


@pytest.fixture
def replay_by_proofs(tmp_path):
    """Replays as a release would whose search asks something else than the recording holds."""

    def replay(recording):
        entries = [json.loads(line) for line in recording.read_text().splitlines()[:-1]]
        reworded = [entry | {"request": "another"} if "request" in entry else entry for entry in entries]
        body = "".join(json.dumps(entry) + "\n" for entry in reworded).encode()
        seal = json.dumps({"sha256": hashlib.sha256(body).hexdigest()}) + "\n"
        (tmp_path / "reworded.jsonl").write_bytes(body + seal.encode())
        found = coi.replay(tmp_path / "reworded.jsonl")
        assert "other requests than this release" in str(found)
        return found

    return replay


@pytest.fixture
def replay_both_ways(replay_by_proofs):
    def replay(recording):
        searched, proved = coi.replay(recording), replay_by_proofs(recording)
        assert "other requests than this release" not in str(searched)
        assert (proved, proved.sentence) == (searched, searched.sentence)
        return searched

    return replay
