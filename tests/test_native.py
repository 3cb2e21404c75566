from raysys import native


def test_a_failed_build_is_told_once_with_the_compilers_first_error(
    tmp_path, with_compiler, capsys
):
    with_compiler("cc")
    source = tmp_path / "broken.c"
    source.write_text("#error first fault\n#error second fault\n")
    assert [native.library(source, option) for option in ("-DA", "-DB")] == [None, None]
    (told,) = capsys.readouterr().err.splitlines()
    assert "slower way" in told
    assert told.endswith("first fault")
