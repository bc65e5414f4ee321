"""Learning interfaces. Importing this registers `Fleet-v0` with Gymnasium."""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"loadweave.envs needs {error.name}; install the extra with pip install 'loadweave[gym]'",
        name=error.name,
    ) from None

from loadweave.envs.controller import as_controller
from loadweave.envs.fleet import FleetEnv
from loadweave.envs.parallel import ParallelFleetEnv
from loadweave.envs.rewards import Outcome, default_reward

__all__ = ["FleetEnv", "Outcome", "ParallelFleetEnv", "as_controller", "default_reward"]

gymnasium.register("Fleet-v0", "loadweave.envs:FleetEnv")
