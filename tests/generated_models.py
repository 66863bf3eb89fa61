"""Random scenes with an arm in them, and what MuJoCo itself makes of the arm."""

import struct

import mujoco
import numpy as np

FLAGS = ("gravity", "damper", "spring", "frictionloss", "clampctrl", "contact")


def write_tetrahedron(path, edge=0.1):
    """An STL file that encloses `edge³ / 6`."""
    corners = np.vstack([np.zeros(3), edge * np.eye(3)])
    faces = [(0, 2, 1), (0, 1, 3), (0, 3, 2), (1, 2, 3)]
    triangles = [struct.pack("<12fH", 0, 0, 0, *corners[list(f)].ravel(), 0) for f in faces]
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(bytes(80) + struct.pack("<I", 4) + b"".join(triangles))


class Scene:
    """Writes `path`. The arm's joints are `joints`, and its port is the site `port`."""

    def __init__(self, seed, folder):
        self.rng = rng = np.random.default_rng(seed)
        write_tetrahedron(folder / "meshes/part.stl")
        names = [f"j{i}" for i in range(rng.integers(3, 7))]
        strip, attach, mount = rng.random() < 0.5, rng.random() < 0.4, self.pick(0, 1, 2, 3)
        shared = self.pick("", 'fusestatic="true"', 'settotalmass="40"')
        shared += f' angle="{self.pick("degree", "radian")}" strippath="{str(strip).lower()}"'
        flags = " ".join(f'{flag}="disable"' for flag in FLAGS if rng.random() < 0.25)
        option = (
            f'<option gravity="{self.some(3, 9)}" actuatorgroupdisable="2"><flag {flags}/></option>'
        )
        body = self.link(names)
        if mount:
            how = ["", "<freejoint/>", ""][mount - 1]
            mocap = 'mocap="true"' * (mount == 3)
            body = f"<body {mocap} {self.frame()}>{how}{self.shape()}{body}</body>"
        actuators = [self.drive(name) for name in names] + [self.pick("", *self.OTHERS)]
        text = f"""<mujoco><compiler meshdir="meshes" {shared}/>
            {option}<asset><mesh name="part" file="{"cad/" * strip}part.stl"
              inertia="{self.pick("shell", "exact", "convex")}" scale="1 2 1"/></asset>
            <worldbody>{self.pick(*self.LOOSE)}
              <body pos="3 0 0"><joint name="ball" type="ball"/><geom size=".1"/></body>
              <body pos="4 0 0"><joint name="slider" type="slide"/><geom size=".1"/></body>
              {body}{self.pick(*self.LOOSE[:3])}</worldbody>
            <actuator>{"".join(rng.permutation(actuators))}</actuator></mujoco>"""
        prefix = "left/" * attach
        if attach:
            (folder / "part.xml").write_text(text)
            text = f"""<mujoco><compiler {shared}/>{option}
                <asset><model name="m" file="part.xml"/></asset>
                <worldbody><attach model="m" prefix="{prefix}"/></worldbody></mujoco>"""
        self.path, self.port = folder / "scene.xml", prefix + "port"
        self.joints = [prefix + name for name in names]
        self.path.write_text(text)

    LOOSE = (
        "",
        '<body pos="2 2 0"><freejoint/><geom type="mesh" mesh="part"/></body>',
        '<body pos="2 3 0"><geom type="mesh" mesh="part"/></body>',
        '<flexcomp name="rope" type="grid" count="3 1 1" dim="1" spacing=".1 .1 .1" pos="5 0 0">'
        '<edge equality="true"/></flexcomp>',
    )
    OTHERS = (
        '<orientation joint="ball" kp="1" forcerange="0 2"/>',
        '<pid joint="slider" kp="10" posrange="0 .04" velrange="-.1 .1"/>',
        '<dcmotor joint="slider" input="none" resistance="1" motorconst="0"/>',
    )

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def some(self, count, scale=1.0, low=-1.0):
        return " ".join(f"{x:.4f}" for x in scale * self.rng.uniform(low, 1, count))

    def frame(self):
        turn = self.pick(f'quat="{self.some(4)}"', f'euler="{self.some(3, 3)}"', "")
        return f'pos="{self.some(3, 0.4)}" {turn}'

    def shape(self):
        kind = self.pick(f'type="box" size="{self.some(3, 0.1, 0.2)}"', 'type="mesh" mesh="part"')
        return f"<geom {kind} {self.frame()}/>"

    def link(self, names):
        if not names:
            return f'<body {self.frame()}>{self.shape()}<site name="port" {self.frame()}/></body>'
        joint = (
            f'<joint name="{names[0]}" type="{self.pick("hinge", "hinge", "slide")}" '
            f'axis="{self.some(3)}" pos="{self.some(3, 0.1)}" ref="{self.some(1)}" '
            f'armature="{self.some(1, 0.1, 0)}" damping="{self.some(self.pick(1, 3), 1, 0)}" '
            f'stiffness="{self.some(self.pick(1, 3), 1, 0)}" springref="{self.some(1)}" '
            f"{self.pick('', '', 'actuatorfrcrange=' + repr('-9 12'))}/>"
        )
        finger = f'<body {self.frame()}><joint axis="{self.some(3)}"/>{self.shape()}</body>'
        clip = f"<body {self.frame()}>{self.shape()}</body>"
        rest = self.link(names[1:])
        rest = self.pick(rest, rest, f"<frame {self.frame()}>{rest}</frame>")
        return (
            f"<body {self.frame()}>{joint}{self.shape()}{self.pick('', finger, clip)}{rest}</body>"
        )

    def drive(self, name):
        def on(sign=None):
            gear = (sign or self.pick(-1, 1)) * self.rng.uniform(0.5, 3)
            rotor = f'armature="{self.some(1, 0.1, 0)}" damping="{self.some(3, 1, 0)}"'
            return f'joint="{name}" gear="{gear}" {self.pick("", rotor)}'

        both = f'"{self.some(1, -20, 0.2)} {self.some(1, 20, 0.2)}"'
        main = self.pick(
            f"<motor {on()} ctrlrange={both}/>",
            f'<motor {on()} ctrlrange={both} forcerange="-8 7"/>',
            f'<position {on()} kp="50" forcerange={both}/>',
            f'<pid {on()} kp="50" forcerange={both}/>',
            f'<pid {on()} kp="0" input="ff" ffrange={both}/>',
            f'<general {on()} dyntype="filter" dynprm=".1" gainprm="-2" ctrlrange={both}/>',
            f'<general {on()} dyntype="filterexact" actrange="-3 5" ctrlrange={both}/>',
            f'<general {on()} dyntype="integrator" actrange={both} ctrlrange="-1 1"/>',
            f'<general {on()} biastype="affine" biasprm="1 0 -2" ctrlrange={both}/>',
            f'<dcmotor {on()} resistance="2" motorconst=".5" ctrlrange={both}/>',
            f'<motor {on(1)} ctrlrange="0 9"/><motor {on(-1)} ctrlrange="0 7"/>',
        )
        return main + self.pick(
            "",
            f'<damper {on()} kv="3" ctrlrange="0 1"/>',
            f'<motor {on()} group="2" ctrlrange="-99 99"/>',
            f'<position {on()} group="2"/>',
            f'<motor {on()} ctrlrange="-1 2"/>',
        )


def dynamics(model, joints, port, q, qd):
    """Inertia, the forces that no motor gives and the port's pose."""
    data, M = mujoco.MjData(model), np.empty((model.nv, model.nv))
    dofs = [model.joint(name).dofadr[0] for name in joints]
    data.qpos[[model.joint(name).qposadr[0] for name in joints]], data.qvel[dofs] = q, qd
    mujoco.mj_forward(model, data)
    mujoco.mj_fullM(model, data, M)
    site = data.site(port)
    forces = data.qfrc_bias[dofs], data.qfrc_passive[dofs]
    return np.concatenate([M[np.ix_(dofs, dofs)].ravel(), *forces, site.xpos, site.xmat])


def stall_torque(model, joint):
    """The most that MuJoCo lets the controls put on a joint at rest, in its weaker direction."""
    data, dof, reached = mujoco.MjData(model), model.joint(joint).dofadr[0], []
    own = np.flatnonzero(model.actuator_trnid[:, 0] == model.joint(joint).id)
    model.opt.disableflags |= mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    mujoco.mj_forward(model, data)
    for signs in np.ndindex(*[2] * len(own)):
        for a, sign in zip(own, signs, strict=True):
            data.ctrl[model.actuator_ctrladr[a]] = 1e8 * (2 * sign - 1)
        for _ in range(2):  # a step this long settles a filter, and runs an integrator to its end
            mujoco.mj_fwdActuation(model, data)
            for a in own[model.actuator_actnum[own] > 0]:
                at, integrates = model.actuator_actadr[a], model.actuator_dyntype[a] == 1
                data.act[at] += data.act_dot[at] * (
                    1e3 if integrates else model.actuator_dynprm[a, 0]
                )
                if model.actuator_actlimited[a]:
                    data.act[at] = np.clip(data.act[at], *model.actuator_actrange[a])
        reached.append(data.qfrc_actuator[dof])
    torque = min(max(reached), -min(reached))
    return torque if torque < 1e6 else np.inf
