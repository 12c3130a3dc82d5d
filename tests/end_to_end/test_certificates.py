"""Coq accepts the certificates, and rejects them once they are false."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest

from fpbound.cli import main

SOURCE = Path(__file__).parent / "cases" / "certified.c"
needs_coq = pytest.mark.skipif(not shutil.which("coqc"), reason="Coq is not installed")


@pytest.fixture(scope="module")
def proofs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("proofs")
    assert main(["certify", str(SOURCE), "-o", str(folder), "--timeout", "2"]) == 0
    subprocess.run(
        "coq_makefile -f _CoqProject -o Makefile && make", shell=True, cwd=folder, check=True
    )
    return folder


def coq(folder, text):
    (folder / "trial.v").write_text(text)
    command = ["coqc", "-R", ".", "Certificates", "trial.v"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


@needs_coq
def test_only_the_axioms_of_the_real_numbers_are_used(proofs):
    names = ("cross", "quotient", "ranged")
    done = coq(proofs, "".join(f"Require {n}. Print Assumptions {n}.{n}_bound.\n" for n in names))
    axioms = {name.rpartition(".")[2] for name in re.findall(r"^([\w.]+)\s+:", done.stdout, re.M)}
    assert axioms == {"sig_forall_dec", "sig_not_dec", "functional_extensionality_dep", "classic"}


@needs_coq
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("cross", "cross_alpha : R := 2/1", "cross_alpha : R := 199/100"),
        ("cross", "(rnd p (a * d)) -", "(rnd p (a * d)) +"),
        ("cross", "close_rnd 2 1", "close_rnd 1 1"),
        ("ranged", "1 <= x <= 2", "0 <= x <= 2"),
    ],
)
def test_coq_rejects_a_changed_certificate(proofs, name, old, new):
    text = (proofs / f"{name}.v").read_text()
    assert old in text
    assert coq(proofs, text.replace(old, new)).returncode


@needs_coq
def test_check_reports_what_coq_rejects(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("fpbound.backend.coq.certificate._decimal", lambda x: x / 2)
    assert main(["certify", str(SOURCE), "-f", "cross", "-o", str(tmp_path), "--check"]) == 1
    assert "Coq rejects" in capsys.readouterr().err
    assert "cross" not in (tmp_path / "_CoqProject").read_text()


def test_without_coq(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    command = ["certify", str(SOURCE), "-f", "cross", "-o", str(tmp_path)]
    assert main([*command, "--check"]) == 2
    assert "apt-get install coq" in capsys.readouterr().err
    assert main(command) == 0
    assert "Definition cross_alpha : R := 2/1." in (tmp_path / "cross.v").read_text()


def test_a_reason_is_given(tmp_path, capsys):
    (path := tmp_path / "f.c").write_text("double f(double x) { return x > 1 ? x * x : x * 3; }")
    assert main(["certify", str(path), "-o", str(tmp_path)]) == 1
    assert "branches" in capsys.readouterr().err
