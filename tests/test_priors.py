import pytest

from bayesrt import GammaPrior, InputError, LocalLevelPriors, NormalPrior

PRIORS = LocalLevelPriors(GammaPrior(1, 2), GammaPrior(3, 4), NormalPrior(-0.1, 6))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_saved_file_reads_back(tmp_path, encoding):
    path = tmp_path / "priors.toml"
    PRIORS.save(path)
    path.write_text(path.read_text(), encoding=encoding, newline="\r\n")
    assert LocalLevelPriors.load(path) == LocalLevelPriors.load(PRIORS.to_dict()) == PRIORS


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("rate = 2.0", "rate = -2.0", r"\[precision\]: rate must be above 0"),
        ("rate = 2.0", 'rate = "2"', "rate must be a finite number"),
        ("rate = 2.0", "scale = 2.0", "shape and rate"),
        ("[precision]", "[precison]", "precison"),
        ("[precision]", "[precision", "not valid TOML"),
        ("format_version = 1", "format_version = 2", "Upgrade"),
    ],
)
def test_a_bad_file_names_its_fault(tmp_path, old, new, cause):
    path = tmp_path / "priors.toml"
    PRIORS.save(path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        LocalLevelPriors.load(path)
