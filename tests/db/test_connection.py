def test_first(connection):
    with connection.transaction() as s:
        assert s.execute("SELECT ST_X(ST_Point(1, 2))").fetchone() == (1,)
