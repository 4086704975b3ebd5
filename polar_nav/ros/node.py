"""The lifecycle node, which puts the other modules of this package together."""

import gc
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from polar_nav.core.ins.fixed_frames import Datum
from polar_nav.errors import PolarNavError, SettingsError
from polar_nav.navigation.results import Health, Solutions
from polar_nav.ros.control import SERVICES, Control
from polar_nav.ros.diagnostics import Diagnostics
from polar_nav.ros.fusion import Fusion
from polar_nav.ros.inputs import Inputs
from polar_nav.ros.nav2.bond import Bond
from polar_nav.ros.nav2.geodetic_services import GeodeticServices
from polar_nav.ros.nmea_output import NmeaOutput
from polar_nav.ros.notice_log import NoticeLog
from polar_nav.ros.outputs import Outputs
from polar_nav.ros.parameters import check_named_topics, declare_settings
from polar_nav.ros.process.arguments import ignored_files, mended_arguments
from polar_nav.ros.process.compilation import Compilation
from polar_nav.ros.process.runtime import executing, ros_context, spin_for
from polar_nav.ros.process.stop_request import StopRequest
from polar_nav.ros.warm_restart import WarmRestart

_TICK_S = 0.25
SUCCESS = TransitionCallbackReturn.SUCCESS


class PolarNavNode(LifecycleNode):
    """Configured, it has a filter and publishers. Active, it also has inputs and commands."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            "polar_nav", automatically_declare_parameters_from_overrides=True, **options
        )
        self.names_given = set(self.get_parameters_by_prefix(""))
        self.settings = declare_settings(self)
        check_named_topics(self, self.settings)
        self.compilation = Compilation(self.get_logger())
        self._bond = Bond(self, _TICK_S)
        self._geodetic = GeodeticServices(self, self.settings["two_d_mode"])
        self.outputs: Outputs | None = None
        self._nmea: NmeaOutput | None = None
        self._control: Control | None = None  # only while active
        self._configured, self._active = ExitStack(), ExitStack()
        self.add_on_set_parameters_callback(self._on_set_parameters)
        for service in self.services:
            if service.srv_type is ChangeState:
                service.callback = partial(self._change_state, service.callback)
        # These outlast the transitions: rclpy dies of a request queued for a destroyed service.
        for name in SERVICES:
            self.create_service(Trigger, f"~/{name}", partial(self._serve, name))

    def start(self) -> None:
        if self.trigger_configure() != SUCCESS or self.trigger_activate() != SUCCESS:
            raise PolarNavError("The node did not start. The log above has the cause.")

    def stop(self) -> None:
        self._active.close()
        self._configured.close()
        self.outputs = None

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt(self._configure, self._configured)

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        return self._attempt(self._activate, self._active)

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active.close()
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.stop()
        return SUCCESS

    on_shutdown = on_error = on_cleanup

    def on_solution(self, solution: Solutions, stamp_ns: int) -> None:
        assert self.outputs is not None
        self.outputs.publish(solution, stamp_ns)
        if self._nmea:
            self._nmea.send(solution)

    def log_notices(self) -> None:
        for notice in self.fusion.navigator.take_notices():
            self.notice_log.log(notice)
            if notice.cause == "saved_state_contradicted":
                self._restart.set_aside("The state file does not fit the new readings.")
                self._leave_saved_datum()

    def _leave_saved_datum(self) -> None:
        here = self.fusion.navigator.first_position
        if self.settings["datum"] is None and here and self._restart.is_far_from(here):
            assert self.outputs is not None
            self.outputs.set_datum(here)

    def _on_datum(self, datum: Datum) -> None:
        self._restart.datum = datum
        self._geodetic.set_datum(datum)

    def _configure(self) -> None:
        self.compilation.start()  # before any message can queue up behind it
        own = self._configured.enter_context
        self.notice_log = NoticeLog(self.get_logger())
        self._restart = own(closing(WarmRestart(self.settings, self.notice_log)))
        saved = self._restart.load()
        self.fusion = Fusion(self.settings, saved, self.notice_log)
        self.outputs = own(closing(Outputs(self, self.fusion, self.notice_log, self._on_datum)))
        if self.settings["nmea.udp"]:
            self._nmea = own(closing(NmeaOutput(self.fusion, self.notice_log)))
        self._configured.callback(self._geodetic.set_datum, None)
        if datum := self.settings["datum"] or (saved and saved.datum):
            self.outputs.set_datum(datum)

    def _activate(self) -> None:
        assert self.outputs is not None
        own = self._active.enter_context
        self._active.callback(self._save_last)
        self._control = Control(self, self.fusion, self.outputs, self._restart, self.notice_log)
        self._active.callback(self._drop_control, self._control)
        callbacks = self.on_solution, self.outputs.publish_tilt
        self.inputs = own(closing(Inputs(self, self.fusion, self.notice_log, *callbacks)))
        self._diagnostics = own(closing(Diagnostics(self, self.inputs, self.notice_log)))
        wall_clock = Clock(clock_type=ClockType.STEADY_TIME)
        timer = self.create_timer(_TICK_S, self._tick, clock=wall_clock)
        self._active.callback(self.destroy_timer, timer)
        self._active.callback(self._bond.end)
        self.get_logger().info(f"Active, and listening for the IMU on {self.inputs.imu_topic}.")

    def _drop_control(self, control: Control) -> None:
        self._control = None
        control.close()

    def _serve(self, name: str, _request: Any, response: Any) -> Any:
        if self._control is None:
            response.success, response.message = False, "The node is not active."
        else:
            response.success, response.message = self._control.serve(name)
        return response

    def _tick(self) -> None:
        """Everything that need not happen at each sample."""
        if self._control is None:  # it was queued before the timer was destroyed
            return
        assert self.outputs is not None
        self._bond.beat()
        self.inputs.discover()
        self.outputs.transforms.discover()
        self.fusion.check_frames()
        self.log_notices()
        self._restart.save_if_due(self.fusion.navigator.saved_state)
        self._diagnostics.update(self._logged_health, self.outputs.level)

    def _logged_health(self) -> Health:
        """Taking the health can bring notices, which the log gets before the diagnostics."""
        health = self.fusion.navigator.health()
        self.log_notices()
        return health

    def _save_last(self) -> None:
        self.log_notices()
        self._restart.save_last(self.fusion.navigator.saved_state())

    def _attempt(self, step: Callable[[], None], made: ExitStack) -> TransitionCallbackReturn:
        """rclpy would swallow an exception without a word."""
        try:
            step()
        except Exception as error:
            self.get_logger().error(f"{type(error).__name__}: {error}")
            made.close()
            return TransitionCallbackReturn.FAILURE
        return SUCCESS

    def _change_state(self, change: Callable, request: Any, response: Any) -> Any:
        """rclpy would let a transition that does not fit the state end the process."""
        try:
            return change(request, response)
        except RuntimeError:
            self.get_logger().warning(f"Transition {request.transition.id} is not possible now.")
            response.success = False
            return response

    def _on_set_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        """rclpy has already refused the read-only ones."""
        for parameter in parameters:
            if parameter.name == "datum":
                try:
                    if parameter.value is None:
                        raise SettingsError("The datum can be moved, but not unset.")
                    if isinstance(parameter.value, str):  # ros2cli's way with a mixed list
                        raise SettingsError(
                            "The datum came as text. Give three numbers, each with a decimal point."
                        )
                    self.settings = self.settings.updated({"datum": parameter.value})
                except SettingsError as error:
                    return SetParametersResult(successful=False, reason=str(error))
                if self.outputs is not None:
                    self.outputs.set_datum(self.settings["datum"])
        return SetParametersResult(successful=True)


def run(arguments: Sequence[str], stop: StopRequest) -> None:
    with ExitStack() as stack:
        with TemporaryDirectory() as folder:
            context = stack.enter_context(ros_context(mended_arguments(arguments, Path(folder))))
        node = PolarNavNode(context=context)
        executor = stack.enter_context(executing(node))
        stack.callback(node.compilation.close)
        stack.callback(node.stop)
        for path in ignored_files(arguments, node.names_given):
            node.get_logger().warning(
                f"{path} has no section for {node.get_fully_qualified_name()}, so it is not used. "
                "Name its section `/**` to fit any name and namespace."
            )
        if node.settings["autostart"]:
            node.start()
        gc.freeze()  # a collection of all that numba has loaded would stall the output
        stop.polled = True
        while not stop.made:
            spin_for(executor, _TICK_S)
