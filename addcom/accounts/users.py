"""Adding, changing and deactivating users: any by an administrator, a company's own by its managers."""

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.core.exceptions import ValidationError
from django.db.models import QuerySet

from addcom.accounts import audit, companies, notices
from addcom.accounts.access import require_user_manager, user_managed_by
from addcom.accounts.models import AuditEntry, Membership, Organisation, Role, User
from addcom.accounts.sign_in import passwords, single_sign_on
from addcom.core.db import writing
from addcom.core.errors import Forbidden, Invalid, Refusal

LONGEST_CODE = 64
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


def with_address(email: str) -> QuerySet[User]:
    return User.objects.filter(email__iexact=email, is_active=True).exclude(email="")


def company_for(by: User | None, code: str) -> Organisation:
    """The company of that code, which is added if there is none. A manager can only mean their own."""
    if by and by.organisation:
        return by.organisation
    if len(code) > LONGEST_CODE:
        raise Invalid(f"A company's code has at most {LONGEST_CODE} characters.")
    return companies.find(code) or Organisation.objects.create(code=code)


def _store(by: User | None, user: User, role: str, participant: str, email: str, manages_users: bool) -> None:
    """Save a user, with their membership of that company."""
    code = participant.strip()
    check_role(role, code, manages_users)
    try:
        user.role, user.email = role, email
        user.organisation = company_for(by, code) if code else None
        user.full_clean()
    except ValidationError as error:
        raise Invalid(" ".join(error.messages)) from error
    user.save()
    if user.organisation:
        terms = {"manages_users": manages_users}
        Membership.objects.update_or_create(terms, user=user, organisation=user.organisation)
    vars(user).pop("companies", None)


def _end_membership(user: User, organisation: Organisation) -> None:
    for rows in (user.memberships, user.tokens, user.notices):
        rows.filter(organisation=organisation).delete()


def described(user: User) -> str:
    company = [str(user.organisation)] if user.organisation else []
    manager = ["(manages its users)"] if user.manages_users else []
    return " ".join([user.role, *company, *manager, *([f"<{user.email}>"] if user.email else [])])


def _keep_an_administrator(leaving: User) -> None:
    others = notices.administrators().exclude(pk=leaving.pk)
    if leaving.role == Role.ADMIN and not others.exclude(password__startswith=UNUSABLE_PASSWORD_PREFIX):
        raise Refusal(f"{leaving} is the last administrator who can sign in. Appoint another first.")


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
    """Add a user. Without a password they can hold API tokens, but cannot sign in yet."""
    user = User(username=name)
    user.set_password(password)  # Slow on purpose, so it comes before the write lock.
    with writing():
        if User.objects.filter(username__iexact=name).exists():
            raise Refusal(f"There is already a user named {name}.")
        _store(by, user, role, participant, email, manages_users)
        entry = audit.record(by, user, "add_user", f"Added {user} as {described(user)}")
        notices.announce_to_staff(user, entry)
    return user


def known_as(name: str, email: str) -> User | None:
    """Find the user whom an invitation means: by name and address, or by the address alone."""
    if name and name != email:
        return User.objects.filter(username__iexact=name, email__iexact=email).first()
    found = list(with_address(email)[:2])
    return found[0] if len(found) == 1 else None


def _add_company(by: User, user: User, code: str, manages_users: bool) -> User:
    company = company_for(by, code)
    if company.pk in user.companies:
        raise Refusal(f"There is already a user named {user}, who acts for {company}.")
    if not user.has_joined:  # Another company's manager may hold the link, which must not open this one.
        user.epoch += 1
        user.save()
        passwords.mail_link.delay_on_commit(user_id=user.pk)
    user.companies[company.pk] = user.memberships.create(organisation=company, manages_users=manages_users)
    user = user.acting_for(company.pk)
    entry = audit.record(by, user, "add_company", f"Added {user} as {described(user)}")
    body = f"{by} added you. The top of each page says which company you act for, and leads to the others."
    notices.notify([user], f"entry:{entry.pk}", f"You can now act for {company}", body, "/")
    return user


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
    """Add a user and mail the link that sets a password, or give another company's user this one too.

    Returns the user and the link, which is empty in the second case.
    """
    require_user_manager(by)
    check_company(by, role, participant.strip(), new_company)
    check_role(role, participant.strip(), manages_users)
    known = known_as(name, email) if email or by.is_operator else None
    if known and known.is_active and known.role == role == Role.PARTICIPANT:
        return _add_company(by, known, participant.strip(), manages_users), ""
    taken = with_address(email)
    if taken.filter(role=role) if by.is_operator else taken:  # An administrator may also be staff.
        advice = "To add that user to this company, leave the user name empty."
        is_participants = role == Role.PARTICIPANT and taken.filter(role=role)
        raise Invalid(
            f"The address {email} cannot be given to a second user. {advice if is_participants else ''}"
        )
    if not (name or email):
        raise Invalid("Give a user name or a mail address.")
    user = add_user(name or email, role, participant, email=email, by=by, manages_users=manages_users)
    return user, passwords.offer_link(by, user.pk, announce=False)


def _check_managers_change(by: User, user: User, email: str, manages_users: bool) -> None:
    if email != user.email:
        if not passwords.may_offer_link(by, user):  # Whoever chooses the address can set the password.
            raise Refusal(f"{user} is in use, so only an administrator can change the address.")
        if with_address(email).exclude(pk=user.pk):  # Single sign-on finds a user by address.
            raise Invalid(f"The address {email} cannot be given to a second user.")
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
    manages_users: bool = False,
    new_company: bool = False,
) -> None:
    """Change a user's role, address or only company."""
    user = user_managed_by(by, user_id)
    before, company, address = described(user), user.organisation, user.email
    moves = role != user.role or companies.find(participant.strip()) != company
    if user.is_operator and role == Role.PARTICIPANT:
        raise Refusal(
            "One who has seen the whole market cannot become a participant's user. "
            "Deactivate this user, and invite the person under a new name."
        )
    check_company(by, role, participant.strip(), new_company)
    if moves and user.has_several_companies:
        raise Refusal(f"{user} acts for several companies. Remove the others first.")
    if by.role != Role.ADMIN:
        _check_managers_change(by, user, email, manages_users)
    if role != Role.ADMIN:
        _keep_an_administrator(user)
    if moves and not user.has_joined:
        user.epoch += 1  # A company's manager may hold the link, which must not open the new role.
    if moves and company:
        _end_membership(user, company)
    _store(by, user, role, participant, email, manages_users)
    if user.email.lower() != address.lower():
        single_sign_on.forget(user)
    if described(user) != before:
        entry = audit.record(by, user, "change_user", f"Changed {user} from {before} to {described(user)}")
        notices.announce_to_staff(user, entry)


def _member(by: User, user_id: int, organisation_id: int) -> User:
    if not by.is_operator and organisation_id != by.organisation_id:
        raise Forbidden(f"You manage only the users of {by.organisation}.")
    return user_managed_by(by, user_id).acting_for(organisation_id)


@writing()
def set_manager(by: User, user_id: int, organisation_id: int, manages_users: bool) -> None:
    """Say whether a user manages the users of one of their companies."""
    user = _member(by, user_id, organisation_id)
    if not by.is_operator:
        _check_managers_change(by, user, user.email, manages_users)
    membership = user.companies[organisation_id]
    membership.manages_users = manages_users
    membership.save()
    audit.record(by, user, "change_user", f"Changed {user} to {described(user)}")


@writing()
def remove_company(by: User, user_id: int, organisation_id: int) -> None:
    """Take one of several companies from a user, with its tokens and notices."""
    user = _member(by, user_id, organisation_id)
    company = user.companies.pop(organisation_id).organisation
    if not user.companies:
        raise Refusal(f"{company} is the only company of {user}. Deactivate the user instead.")
    if user == by:
        raise Refusal("Another manager, or an administrator, must remove you.")
    _end_membership(user, company)
    User.objects.filter(pk=user_id).update(organisation=next(iter(user.companies)))
    audit.record(by, user, "remove_company", f"Removed {user} from {company}")


@writing()
def deactivate(by: User, user_id: int) -> None:
    """Sessions, tokens, the feed and password links end for good; reactivating brings none back."""
    user = user_managed_by(by, user_id)
    if not user.is_active:
        raise Refusal(f"{user} is already deactivated.")
    if user == by and by.role != Role.ADMIN:
        raise Refusal("Another manager, or an administrator, must deactivate you.")
    if user.has_several_companies and by.role != Role.ADMIN:
        raise Refusal(f"{user} acts for other companies too. Remove the user from {by.organisation} instead.")
    _keep_an_administrator(user)
    user.is_active, user.epoch = False, user.epoch + 1
    user.save()
    user.tokens.all().delete()
    audit.record(by, user, "deactivate", f"Deactivated {user}", data={"by_company": not by.is_operator})


def _deactivated_by_company(user: User) -> bool:
    last = AuditEntry.objects.filter(subject=audit.subject_of(user), action="deactivate").last()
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
    notices.announce_to_staff(user, audit.record(by, user, "reactivate", f"Reactivated {user}"))
