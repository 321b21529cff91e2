from qamc import studies


def test_the_quick_paper_study_shows_the_papers_findings(cli, tmp_path):
    assert cli("study paper --quick --workers 1 --out", tmp_path)[0] == 0
    assert len(list(tmp_path.glob("*.png"))) == 6
    frame = studies.load(tmp_path / "results.csv")
    naive = frame["sign"] == "absolute"
    assert frame[naive]["price_error"].min() > 1
    assert frame[~naive]["covered"].mean() > 0.95
