"""Makes `ros2 launch` exit with 1 when a process fails, which by itself it does not."""

from typing import Any

from polar_nav.errors import PolarNavError


def fail_at_shutdown(exited: Any, context: Any) -> list[Any]:
    """A process's `on_exit`. The other processes of a larger launch carry on until it ends.

    Only an exception sets the exit code. It is raised at an event of its own, since raised at the
    shutdown it would keep that event from the handlers that stop the other processes.
    """
    if exited.returncode == 0 or context.is_shutdown:
        return []
    from launch.actions import EmitEvent, OpaqueFunction, RegisterEventHandler
    from launch.event import Event
    from launch.event_handler import EventHandler
    from launch.event_handlers import OnShutdown

    failure = Event()

    def fail(_context: Any) -> None:
        raise PolarNavError(f"{exited.process_name} failed. Its log above has the cause.")

    on_failure = EventHandler(
        matcher=lambda event: event is failure, entities=[OpaqueFunction(function=fail)]
    )

    return [
        RegisterEventHandler(on_failure),
        RegisterEventHandler(OnShutdown(on_shutdown=[EmitEvent(event=failure)], handle_once=True)),
    ]
