"""Adding, changing and deactivating users: any by an administrator, a company's own by its managers."""

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.core.exceptions import ValidationError

from addcom.accounts import audit, companies, notices
from addcom.accounts.access import require_user_manager, user_managed_by
from addcom.accounts.models import AuditEntry, Organisation, Role, User
from addcom.accounts.sign_in import passwords, single_sign_on
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal

ADD_THE_COMPANY = "If it is right as you typed it, tick “A new company”."


def active_named(name: str) -> User:
    user = User.objects.filter(username__iexact=name, is_active=True).first()
    if user is None:
        raise Invalid(f"There is no active user named {name}.")
    return user


def check_role(role: str, code: str, manages_users: bool) -> None:
    if (role == Role.PARTICIPANT) != bool(code):
        raise Invalid("A participant's user needs the participant's code, and no other role takes one.")
    if manages_users and role != Role.PARTICIPANT:
        raise Invalid("Only a participant's user can manage a company's users. Administrators manage all.")


def check_company(by: User, role: str, code: str, new_company: bool) -> None:
    """That `by` may give this role in this company, and that its code is not a slip."""
    if by.role != Role.ADMIN:
        if role != Role.PARTICIPANT or code.upper() != str(by.organisation).upper():
            raise Forbidden(f"You manage only the users of {by.organisation}.")
    elif role == Role.PARTICIPANT and code and not new_company:
        unknown = companies.why_unknown(code)
        if unknown:
            raise Invalid(f"{unknown} {ADD_THE_COMPANY}")


def check_address(by: User, email: str, user_id: int | None = None) -> None:
    """Single sign-on finds a user by address, so a company's manager may not take one that is in use."""
    taken = User.objects.filter(email__iexact=email, is_active=True).exclude(pk=user_id or 0)
    if by.role != Role.ADMIN and email and taken.exists():
        raise Invalid(f"The address {email} cannot be given to another user. Ask an administrator.")


def company_for(by: User | None, code: str) -> Organisation:
    """The company of that code, which is added if there is none. A manager can only mean their own."""
    if by and by.organisation:
        return by.organisation
    company = companies.find(code)
    if company is None:
        company = Organisation(code=code)
        company.full_clean()
        company.save()
    return company


def _store(by: User | None, user: User, role: str, participant: str, email: str) -> None:
    code = participant.strip()
    check_role(role, code, user.manages_users)
    try:
        user.role, user.email = role, email
        user.organisation = company_for(by, code) if code else None
        user.full_clean()
    except ValidationError as error:
        raise Invalid(" ".join(error.messages)) from error
    user.save()


def described(user: User) -> str:
    parts = [str(user.role)]
    if user.organisation:
        parts.append(user.organisation.code)
    if user.manages_users:
        parts.append("(manages its users)")
    if user.email:
        parts.append(f"<{user.email}>")
    return " ".join(parts)


def _keep_an_administrator(leaving: User) -> None:
    others = notices.administrators().exclude(pk=leaving.pk)
    if leaving.role == Role.ADMIN and not others.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX):
        raise Refusal(f"{leaving} is the last administrator who can sign in. Appoint another first.")


@writing()
def _add(user: User, role: str, participant: str, email: str, by: User | None) -> User:
    if User.objects.filter(username__iexact=user.username).exists():
        raise Refusal(f"There is already a user named {user.username}.")
    _store(by, user, role, participant, email)
    audit.record(by, user, "add_user", f"Added {user} as {described(user)}")
    return user


def add_user(
    name: str,
    role: str,
    participant: str = "",
    *,
    password: str | None = None,
    email: str = "",
    by: User | None = None,
    manages_users: bool = False,
) -> User:
    """Without a password the user can hold API tokens, but cannot sign in yet."""
    user = User(username=name, manages_users=manages_users)
    user.set_password(password)  # Slow on purpose, so it comes before the write lock.
    return _add(user, role, participant, email, by)


@writing()
def invite(
    by: User,
    name: str,
    role: str,
    participant: str,
    email: str,
    *,
    manages_users: bool = False,
    new_company: bool = False,
) -> tuple[User, str]:
    """Add a user and mail the link that sets a password. Returns the user and the link."""
    require_user_manager(by)
    check_company(by, role, participant.strip(), new_company)
    check_address(by, email)
    user = add_user(name, role, participant, email=email, by=by, manages_users=manages_users)
    return user, passwords.offer_link(by, user.pk)


def _check_managers_change(by: User, user: User, email: str, manages_users: bool) -> None:
    if email != user.email:
        if not passwords.may_offer_link(by, user):  # Whoever chooses the address can set the password.
            raise Refusal(f"{user} is in use, so only an administrator can change the address.")
        check_address(by, email, user.pk)
    if user == by and not manages_users:
        raise Refusal("Another manager, or an administrator, must take that from you.")


@writing()
def change(
    by: User,
    user_id: int,
    role: str,
    participant: str,
    email: str,
    *,
    manages_users: bool | None = None,
    new_company: bool = False,
) -> None:
    """With `manages_users` None, a manager stays one while in the same company."""
    user = user_managed_by(by, user_id)
    before, company, address = described(user), user.organisation, user.email
    if user.is_operator and role == Role.PARTICIPANT:
        raise Refusal(
            "One who may hold other participants' claims cannot become a participant's user. "
            "Deactivate this user, and invite the person under a new name."
        )
    check_company(by, role, participant.strip(), new_company)
    if manages_users is None:
        manages_users = user.manages_users and companies.find(participant.strip()) == company
    if by.role != Role.ADMIN:
        _check_managers_change(by, user, email, manages_users)
    if role != Role.ADMIN:
        _keep_an_administrator(user)
    user.manages_users = manages_users
    if not user.has_joined and (role != user.role or companies.find(participant.strip()) != company):
        user.epoch += 1  # A company's manager may hold the link, which must not open the new role.
    _store(by, user, role, participant, email)
    if user.organisation != company:
        user.notices.all().delete()  # They tell of the former participant's claims.
    if user.email.lower() != address.lower():
        single_sign_on.forget(user)
    if described(user) != before:
        audit.record(by, user, "change_user", f"Changed {user} from {before} to {described(user)}")


@writing()
def deactivate(by: User, user_id: int) -> None:
    """Sessions, tokens, the feed and password links end for good; reactivating brings none back."""
    user = user_managed_by(by, user_id)
    if not user.is_active:
        raise Refusal(f"{user} is already deactivated.")
    if user == by and by.role != Role.ADMIN:
        raise Refusal("Another manager, or an administrator, must deactivate you.")
    _keep_an_administrator(user)
    user.is_active, user.epoch = False, user.epoch + 1
    user.save()
    user.tokens.all().delete()
    audit.record(by, user, "deactivate", f"Deactivated {user}", data={"by_company": not by.is_operator})


def _deactivated_by_company(user: User) -> bool:
    last = (
        AuditEntry.objects.filter(subject=audit.subject_of(user), action="deactivate").order_by("pk").last()
    )
    return last is not None and last.data.get("by_company", False)


@writing()
def reactivate(by: User, user_id: int) -> None:
    user = user_managed_by(by, user_id)
    if user.is_active:
        raise Refusal(f"{user} is already active.")
    if by.role != Role.ADMIN and not _deactivated_by_company(user):
        raise Refusal(f"An administrator deactivated {user}, so only an administrator can undo that.")
    user.is_active = True
    user.save()
    audit.record(by, user, "reactivate", f"Reactivated {user}")
