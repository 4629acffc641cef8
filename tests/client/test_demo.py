"""The demo's story, at full speed."""

import re

from gateway.client import connect
from gateway.demo.story import Story
from gateway.demo.traders import ACCOUNTS
from tests.servers import DEFAULT_CONFIG, FREE_PORTS, running
from tests.support import limitgate

PLOT = re.compile(
    r"settled at 41\.28.*refused: \S+ is below the lower limit.*Halted: CLK0, CLM0, MCLK0, MCLM0, QMK0, QMM0\."
    r".*halted for \d+ s more.*Reopened: CLK0.*from 7% to 15%.*At 7% it would have halted again",
    re.DOTALL,
)


def test_the_command_tells_the_story_and_ends():
    done = limitgate("demo", "--speed", 10_000, *FREE_PORTS)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.startswith("ready fix=") and PLOT.search(done.stdout)


async def test_it_plays_again_on_the_next_day_and_after_a_restart():
    async with running(DEFAULT_CONFIG + ACCOUNTS, manual_clock=True) as gate, connect(*gate.gateway.json) as client:
        lines = []
        for between in ("begin", "recover", "begin"):
            if between == "begin":
                if lines:  # the earlier run was left halted, as from the console
                    await client.operate("halt", product="CL")
                story = Story(client, lambda line, style: lines.append(line), 10_000)
            await getattr(story, between)()
            lines.clear()
            await story.play()
            assert PLOT.search("\n".join(lines)), between
