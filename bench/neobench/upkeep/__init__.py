"""Looking after a workspace: finding damage, backing it up, and erasing an infant."""

from neobench.upkeep.backups import backup, restore
from neobench.upkeep.erasure.erasing import erase, plan_erasure
from neobench.upkeep.verifying import verify

__all__ = ["backup", "erase", "plan_erasure", "restore", "verify"]
