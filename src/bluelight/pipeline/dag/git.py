"""A workspace works with or without git, and may gain or lose it at any time. Git must never hold its positions."""

from bluelight.files.atomic import write_text
from bluelight.pipeline.workspace.folder import MONTHLY_OUTPUTS, Workspace

_HEADING = "# Bluelight's data holds patients' addresses. Git keeps only pointers to it, and aggregates."
_IGNORED = (
    ".dvc/cache",
    ".dvc/config.local",
    ".dvc/tmp",
    "dvc_plots",
    "inbox",
    "mlruns/?*",
    "data/journey_checks.json",
    "data/network.npz",
    "data/results.parquet",
    "data/scores.json",
    "data/trials.csv",
)
_WHOLE_FOLDERS = ("held_out", "model", "places", "refit", "response_months", "roads", "training", "valid_responses")
_FOLDERS_OF_FILES = ("raw", "months", *MONTHLY_OUTPUTS)


def keep_data_out_of_git(workspace: Workspace) -> None:
    """Even with no git, since the first `git add` comes before DVC can write rules of its own."""
    path = workspace.root / ".gitignore"
    own_rules = path.read_text(encoding="utf-8") if path.exists() else ""
    if _HEADING not in own_rules:
        write_text(path, f"{own_rules.rstrip()}\n\n{ignore_rules()}".lstrip())


def ignore_rules() -> str:
    rules = [f"/{path}" for path in _IGNORED]
    rules += [f"/data/{folder}" for folder in _WHOLE_FOLDERS]
    # DVC takes `raw/*` to ignore the folder itself, and would then not see, or push, the files that it tracks there.
    rules += [f"/data/{folder}/?*" for folder in _FOLDERS_OF_FILES]
    return "\n".join([_HEADING, *rules, "!/data/*/*.dvc", "!.gitkeep", ""])


def tell_dvc_of_git(workspace: Workspace) -> None:
    """Whether there is any. A workspace inside a larger repository stays as it was set."""
    from dvc.config import Config

    if not (workspace.root / ".dvc").is_dir():
        return
    config = Config(str(workspace.root / ".dvc"))
    is_repository = (workspace.root / ".git").exists()
    is_in_repository = any((folder / ".git").exists() for folder in workspace.root.parents)
    if is_in_repository and not is_repository:
        return
    if config["core"].get("no_scm", False) == is_repository:
        with config.edit() as edited:
            edited["core"]["no_scm"] = not is_repository
