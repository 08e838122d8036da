import pytest
import sqlalchemy
from hypothesis import given
from hypothesis import strategies as st
from psycopg.conninfo import conninfo_to_dict

from pathdiv_db.db.address import as_environment, to_conninfo, without_secrets
from pathdiv_db.errors import InvalidParameterError

PARTS = {"user": "ann", "password": "p@ss/w", "host": "db.invalid", "port": "6432", "dbname": "gis"}


@pytest.mark.parametrize(
    "text",
    [
        "postgresql://ann:p%40ss%2Fw@db.invalid:6432/gis",
        "postgres://ann:p%40ss%2Fw@db.invalid:6432/gis",
        "postgresql+psycopg2://ann:p%40ss%2Fw@db.invalid:6432/gis",
        "postgresql:///gis?user=ann&password=p%40ss%2Fw&host=db.invalid&port=6432",
        " host=db.invalid port=6432 dbname=gis user=ann password='p@ss/w'\n",
    ],
)
def test_every_form_gives_the_same_address(text):
    assert conninfo_to_dict(to_conninfo(text)) == PARTS


@pytest.mark.parametrize(
    "text",
    [
        "hunter2",
        "mysql://ann:hunter2@db.invalid/gis",
        "postgresql://ann:x@hunter2@db.invalid/gis",
        "postgresql://ann:hunter2/x@db.invalid/gis",
        "postgresql://ann:12/hunter2@db.invalid/gis",
        "postgresql://ann:hunter2%zz@db.invalid/gis",
        "host=db.invalid password=x hunter2",
        "host=db.invalid password='hunter2",
        "host=db.invalid\0password=hunter2",
    ],
)
def test_a_malformed_address_is_refused_without_being_quoted(text):
    with pytest.raises(InvalidParameterError, match="cannot be read") as caught:
        to_conninfo(text)
    assert "hunter2" not in str(caught.value)
    assert caught.value.__context__ is None


def test_a_bare_url_is_not_mistaken_for_the_private_server():
    assert to_conninfo("postgresql://")


@pytest.mark.parametrize("target", [5432, b"host=x", sqlalchemy.create_engine("sqlite://")])
def test_other_things_are_no_address(target):
    with pytest.raises(InvalidParameterError, match="does not name a PostgreSQL database"):
        to_conninfo(target)


@given(st.sampled_from(["", "postgresql://", "host=", "password='"]), st.text())
def test_any_text_gives_an_address_or_our_error(start, rest):
    try:
        conninfo = to_conninfo(start + rest)
    except InvalidParameterError:
        return
    assert "password" not in conninfo_to_dict(without_secrets(conninfo))


def test_secrets_are_left_out_of_what_is_shown():
    shown = without_secrets("host=h password=a sslpassword=b sslmode=require")
    assert conninfo_to_dict(shown) == {"host": "h", "sslmode": "require"}


def test_an_address_as_environment():
    assert as_environment("host=h dbname='a b' password=c sslmode=require keepalives=1") == {
        "PGHOST": "h",
        "PGDATABASE": "a b",
        "PGPASSWORD": "c",
        "PGSSLMODE": "require",
    }
