"""`land user` and `land token`. The server may be running or not."""

import sys
from typing import Annotated

import typer

from app.commands.options import DataDir, open_services

user = typer.Typer(no_args_is_help=True, help="Create, reset and revoke accounts.")
token = typer.Typer(no_args_is_help=True, help="Create and revoke API tokens.")


def _password() -> str:
    """Prompt for a password, or read it from standard input. Other users could see a command's arguments."""
    if sys.stdin.isatty():
        return typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    return sys.stdin.readline().rstrip("\r\n")


@user.command("create")
def create_user(
    name: str,
    admin: Annotated[bool, typer.Option(help="Let them manage datasets and people.")] = False,
    password: Annotated[bool, typer.Option(help="Ask for one, or read it from standard input.")] = True,
    session: Annotated[list[str] | None, typer.Option(help="A labelling session to give them.")] = None,
    data_dir: DataDir = None,
) -> None:
    """Create an account. One with --no-password can use only API tokens."""
    services = open_services(data_dir, create=True)
    for session_id in session or ():
        services.sessions.state(session_id)
    created = services.people.create(name, _password() if password else None, admin)
    for session_id in session or ():
        services.people.set_membership(session_id, created.id, member=True)
    print(f"Created {created.name}.")


@user.command("list")
def list_users(data_dir: DataDir = None) -> None:
    """List the accounts."""
    for each in open_services(data_dir).people.all():
        role = "administrator" if each.admin else "annotator"
        print(each.name, "revoked" if each.disabled else role, sep="\t")


@user.command("reset")
def reset_user(name: str, data_dir: DataDir = None) -> None:
    """Set a new password, end all logins, and restore revoked access. API tokens stay."""
    people = open_services(data_dir).people
    account = people.named(name)
    people.replace_password(account.id, _password())
    print("The password is set.")
    for each in people.tokens(account.id):
        print(f"The API token “{each.label or each.id}” still works. To end it: land token revoke {each.id}")


@user.command("revoke")
def revoke_user(name: str, data_dir: DataDir = None) -> None:
    """End someone's logins and tokens. Their answers stay."""
    people = open_services(data_dir).people
    print(f"Revoked {people.change(people.named(name).id, disabled=True).name}.")


@token.command("create")
def create_token(
    name: str, label: Annotated[str, typer.Option(help="What it is for.")] = "", data_dir: DataDir = None
) -> None:
    """Print a new token for the account NAME. It is shown only now."""
    people = open_services(data_dir).people
    print(people.new_token(people.named(name).id, label).secret)


@token.command("list")
def list_tokens(data_dir: DataDir = None) -> None:
    """List each token's ID, account, date and label."""
    from app.store.db.accounts import Purpose

    people = open_services(data_dir).people
    names = {each.id: each.name for each in people.all()}
    for each in people.credentials(Purpose.TOKEN):
        print(each.id, names[each.user_id or ""], each.created_at.date(), each.label, sep="\t")


@token.command("revoke")
def revoke_token(token_id: str, data_dir: DataDir = None) -> None:
    """Revoke the token with this ID."""
    from app.store.db.accounts import Purpose

    open_services(data_dir).people.revoke(Purpose.TOKEN, token_id)
    print("Revoked.")
