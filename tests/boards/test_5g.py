"""A board takes 5G codes, and an RNTI with each frame."""

import numpy as np
import pytest

from pacfano.boards import BoardDecoder, protocol
from pacfano.golden import CodeSet, Design, InputError, NrCode, PacCode
from pacfano.study.selftest import check_known_frames, check_tester

DCI = Design(NrCode("dci", 12, 140), rnti=0x7E7D, max_cycles=900)
CODES = CodeSet(
    [DCI, NrCode("uci", 12, 33), PacCode(27, 13)], channel_bits=5, llr_bits=7, max_cycles=900
)


def test_only_a_design_with_a_mask_has_a_new_version_and_longer_requests():
    cores = DCI, CODES, DCI.replace(buffer=2), CODES.replace(buffer=2), CODES[1]
    assert [protocol.protocol_version(core) for core in cores] == [5, 6, 7, 8, 1]
    assert protocol.payload_sizes(CODES, tester=False) == {1: 0, 2: 142, 6: 35, 10: 29}
    assert protocol.payload_sizes(CODES[1], tester=False) == {1: 0, 2: 33}


def test_segmented_uci_is_refused_by_name():
    with pytest.raises(InputError, match="segmented UCI"):
        BoardDecoder(Design(NrCode("uci", 360, 1088)), "virtual")


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [DCI, CODES.replace(buffer=3, auto_gain=True, randomizer="ccsds", cores=2)],
    ids=["dci", "codes"],
)
def test_the_frames_and_the_tester_have_the_models_results(design):
    with BoardDecoder(design, "virtual") as board:
        assert "have the model's bits" in check_known_frames(board, 20)
        assert "give the model's counters" in check_tester(board, 200)
        payload = np.arange(DCI.payload_bits) % 2
        llrs = np.tile(4 - 8.0 * design.designs[0].encode(payload, rnti=0x4601), (2, 1))
        result = board.decode(llrs, code=0, rnti=[0x4601, 0x4600])
        assert result.crc_failed.tolist() == [False, True]
        assert (result.bits[0] == payload).all() and board.retries == 0
