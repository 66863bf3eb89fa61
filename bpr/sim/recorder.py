"""Fills a trace: the truth from the plant, and the audit's part from the controller."""

from bpr.core.arrays import Array
from bpr.core.audit import Audit
from bpr.core.controller import AuditedController
from bpr.core.supervisor import Supervisor
from bpr.sim.plants.plant import Body
from bpr.sim.task import Task
from bpr.sim.trace import Trace


class Recorder:
    """Call `state` where each tick begins, and `tick` once it has passed."""

    def __init__(self, task: Task, controller: Supervisor) -> None:
        self._controller, law = controller, controller.law
        self._law = law if isinstance(law, AuditedController) else None
        self.trace = Trace(task, planned=self._law is not None)
        if self._law is not None:
            self.trace.solves.relaxed = self._law.relaxes_limits

    def tick(self, k: int, torque: Array, force: Array, sensed: Array) -> None:
        """What acted over tick `k`. Call it before the controller's next step."""
        trace, law, controller = self.trace, self._law, self._controller
        log = trace.ticks
        if controller.tool is not None:  # what the law went by
            sensed = controller.tool.estimate[: len(sensed)]
        log.force[k], log.sensed[k] = force, sensed
        if trace.task.robot is not None:
            log.torque[k] = torque
        trace.length = k + 1
        if trace.fault is not None:  # the law no longer runs
            if law is not None:
                log.command[k], log.modelled[k] = log.command[k - 1] if k else 0.0, 0.0
            return
        if controller.steering.active:
            log.steered[k], log.law[k] = True, controller.steering.table
        if (guarded := controller.guarded) is not None:
            log.guarded[k], log.guard_acted[k] = guarded, True
        if controller.at_bound():
            log.observer_bounded[k] = True
        if law is not None:
            log.command[k], log.modelled[k] = law.port_force, law.modelled
            if law.braking:
                log.braking[k] = True
            if law.damped is not None:
                log.damped[k] = law.damped
            if (solved := law.solved) is not None:
                self.solve(solved[0], None, solved[1])
        elif trace.task.robot is None:
            log.command[k] = torque  # a point mass's torque is the force on it

    def solve(self, number: int, audit: Audit | None, seconds: float) -> None:
        """`audit` is the realizer's own, if it solved in another process."""
        if self._law is not None:
            self.trace.solves.record(number, self._law.audit(audit), seconds)

    def state(self, k: int, body: Body) -> None:
        """Where tick `k` begins."""
        log = self.trace.ticks
        log.position[k], log.velocity[k] = body.position, body.velocity
        if self.trace.task.robot is not None:
            log.joint_position[k], log.joint_velocity[k] = body.joint_position, body.joint_velocity
            log.rotation[k] = body.rotation
            if len(log.jacobian):
                log.jacobian[k] = body.jacobian
