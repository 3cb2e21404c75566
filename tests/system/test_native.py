import tempfile

from raysys.system import native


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


def test_a_source_is_built_once_for_a_machine_and_again_when_it_changes(
    tmp_path, with_compiler, monkeypatch
):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    source = tmp_path / "answer.c"

    def in_a_new_process(number):
        with_compiler("cc")
        source.write_text(f"int answer(void) {{ return {number}; }}")
        assert native.library(source).answer() == number
        return {path: path.stat().st_ino for path in tmp_path.rglob("*.so")}

    assert in_a_new_process(1) == in_a_new_process(1)
    built = in_a_new_process(2)
    assert len(built) == 2
    next(iter(built)).parent.chmod(0o777)
    with_compiler("cc")
    assert "open to other users" in native.failure(source)
