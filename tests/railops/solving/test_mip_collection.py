import subprocess
import sys

COLLECTED_UNDER_THE_LOCK = """
import gc
import mip.highs
from railops.solving.engines import new_mip

model = new_mip()
with mip.highs.ffi._lock:
    del model
    gc.collect()
print("collected")
"""


def test_a_mip_model_can_be_collected_while_cffi_is_busy():
    finished = subprocess.run([sys.executable, "-c", COLLECTED_UNDER_THE_LOCK], capture_output=True, timeout=120)
    assert finished.stdout.strip() == b"collected"
