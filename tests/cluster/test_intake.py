import asyncio

from mcengine.cluster.intake import MOST_UNCOLLECTED, Intake


def test_results_wait_until_others_are_collected_and_none_waits_past_the_end():
    async def admitted(tasks):
        for _ in range(20):
            await asyncio.sleep(0)
        return sum(task.done() and not task.cancelled() for task in tasks)

    async def check():
        intake = Intake(asyncio.get_running_loop())
        tasks = [asyncio.create_task(intake.admit(str(i))) for i in range(MOST_UNCOLLECTED + 5)]
        assert await admitted(tasks) == MOST_UNCOLLECTED
        intake.free(["0", "1", "never admitted"])
        assert await admitted(tasks) == MOST_UNCOLLECTED + 2
        intake.close()
        assert await admitted(tasks) == MOST_UNCOLLECTED + 2
        assert all(task.done() for task in tasks)

    asyncio.run(check())
