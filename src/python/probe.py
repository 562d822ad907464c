"""Print what tpdm needs to know about this interpreter, as JSON on the last line."""

import json
import os
import platform
import re
import struct
import sys
import sysconfig


def implementation_version() -> str:
    info = sys.implementation.version
    text = "{}.{}.{}".format(info.major, info.minor, info.micro)
    return text if info.releaselevel == "final" else text + info.releaselevel[0] + str(info.serial)


def abis() -> "list[str]":
    if sys.implementation.name == "cpython":
        base = "cp{}{}".format(*sys.version_info)
        if sysconfig.get_config_var("Py_GIL_DISABLED"):
            base += "t"
        if sys.version_info < (3, 8):
            return [base + getattr(sys, "abiflags", "m")]
        return [base + "d", base] if hasattr(sys, "gettotalrefcount") else [base]
    parts = (sysconfig.get_config_var("SOABI") or "").split("-")
    return ["_".join(parts[: 3 if sys.implementation.name == "graalpy" else 2])]


def musl_version() -> "list[int] | None":
    """musl tells its version only when its loader is run, which the executable names near its start."""
    with open(sys.executable, "rb") as executable:
        loader = re.search(rb"/[\w/.-]*ld-musl-[\w.-]+", executable.read(65536))
    if not loader:
        return None
    import subprocess

    banner = subprocess.run([loader.group().decode()], stderr=subprocess.PIPE).stderr
    found = re.search(rb"Version (\d+)\.(\d+)", banner)
    return [int(part) for part in found.groups()] if found else None


def macos_version() -> "list[int]":
    release = platform.mac_ver()[0]
    if release.startswith("10.16"):
        import subprocess

        # Programs built for old systems are told 10.16 by every newer one, unless they opt out.
        command = [sys.executable, "-sS", "-c", "import platform; print(platform.mac_ver()[0])"]
        release = subprocess.check_output(command, env={"SYSTEM_VERSION_COMPAT": "0"}).decode()
    return [int(part) for part in (release.strip() + ".0").split(".")[:2]]


def system() -> "dict[str, object]":
    tag = re.sub(r"[-. ]", "_", sysconfig.get_platform())
    arch = platform.machine()
    if struct.calcsize("P") == 4:
        arch = {"x86_64": "i686", "aarch64": "armv7l"}.get(arch, arch)
    if sys.platform == "win32":
        return {"os": "windows", "arch": "x86" if tag == "win32" else tag[4:]}
    if sys.platform == "darwin":
        return {"os": "macos", "version": macos_version(), "arch": arch}
    if sys.platform == "linux":
        try:
            glibc = re.findall(r"\d+", os.confstr("CS_GNU_LIBC_VERSION") or "")
        except (OSError, ValueError):
            glibc = []
        if glibc:
            return {"os": "manylinux", "version": [int(part) for part in glibc[:2]], "arch": arch}
        musl = musl_version()
        return {"os": "musllinux", "version": musl, "arch": arch} if musl else {"os": "linux", "arch": arch}
    prefix, _, arch = tag.replace("x86_64", "x86-64").rpartition("_")
    return {"os": prefix.lower(), "arch": arch.replace("-", "_")}


def scheme(name: "str | None" = None) -> "dict[str, str]":
    paths = sysconfig.get_paths(name) if name else sysconfig.get_paths()
    found = {key: paths[key] for key in ("purelib", "platlib", "scripts", "data")}
    return dict(found, headers=paths["include"])


def user_scheme() -> str:
    if sys.version_info >= (3, 10):
        return sysconfig.get_preferred_scheme("user")
    return os.name + "_user"


def base_executable() -> str:
    """Before 3.11, a venv made of copies names its own program here."""
    program = getattr(sys, "_base_executable", None) or sys.executable
    if sys.prefix == sys.base_prefix or not program.startswith(sys.prefix + os.sep):
        return program
    names = ("bin/python{}.{}".format(*sys.version_info), "bin/python3", "python.exe")
    paths = (os.path.join(sys.base_prefix, name) for name in names)
    return next((path for path in paths if os.path.isfile(path)), program)


facts = {
    "executable": sys.executable,
    "baseExecutable": base_executable(),
    "prefix": sys.base_prefix,
    "implementation": sys.implementation.name,
    "python": list(sys.version_info[:2]),
    "abis": abis(),
    "freeThreaded": bool(sysconfig.get_config_var("Py_GIL_DISABLED")),
    "is64Bit": struct.calcsize("P") == 8,
    "platform": system(),
    "scheme": scheme(),
    "userScheme": scheme(user_scheme()),
    "markers": {
        "implementation_name": sys.implementation.name,
        "implementation_version": implementation_version(),
        "os_name": os.name,
        "platform_machine": platform.machine(),
        "platform_python_implementation": platform.python_implementation(),
        "platform_release": platform.release(),
        "platform_system": platform.system(),
        "platform_version": platform.version(),
        "python_full_version": platform.python_version(),
        "python_version": "{}.{}".format(*sys.version_info),
        "sys_platform": sys.platform,
    },
}
print("\n" + json.dumps(facts))
