import qamc


def test_a_result_shows_itself_in_a_notebook_and_text_stays_text():
    result = qamc.price(payoff="(S<1)*S", seed=1)
    page = result._repr_html_()
    assert f"{result.price:.8g}" in page
    assert "(S&lt;1)*S" in page
    assert page.count("<tr>") > len(result.rounds) + 10
