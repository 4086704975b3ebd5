import random

import numpy as np
import pytest

from polar_nav.io.messages import decode, encode
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.imu_stream import ImuStream


def test_a_stream_decodes_as_each_message_does_alone():
    rng, stream, frame_id = random.Random(3), ImuStream(), "imu"
    for k in range(400):
        numbers = [rng.uniform(-9, 9) for _ in range(decode.IMU_NUMBERS)]
        if rng.random() < 0.2:
            frame_id = "/" * rng.randrange(2) + rng.choice("ab") * rng.randrange(10)
        if rng.random() < 0.2:
            numbers[rng.choice([4, decode.IMU_RATES.stop, decode.IMU_FORCE.stop])] = decode.ABSENT
        raw = encode.stamped(1_700_000_000_123_456_789 + k, (frame_id,), numbers)
        np.testing.assert_equal(stream.decode(raw), decode.imu(raw))
        with pytest.raises(MalformedMessage):
            stream.decode(raw[: -rng.randrange(1, len(raw))])
