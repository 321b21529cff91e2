import pytest

THREE = "--spots 1,1,1 --volatilities .2,.2,.2"
CALLABLE = "--payoff autocallable --call-level 1.1 --barrier 0.7 --coupon 0.02"
VASICEK = "--model vasicek --volatility 0.01 --long-run-mean 0.05"
HESTON = "--model heston --variance 0.04 --long-run-variance 0.04 --vol-of-vol 0.3"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{THREE} --correlation .9,.9,-.9", "positive semidefinite"),
        (f"{THREE} --correlation .5,.5", "one for each pair of the 3 assets"),
        (f"{THREE} --correlation 1,.5,0;.4,1,0;0,0,1", "symmetric"),
        (f"{THREE} --combine worst --weights 1,1,1", "--weights has no effect"),
        ("--combine worst", "--combine has no effect"),
        (f"{CALLABLE} --dates 20 --call-dates 3", "a divisor of the 20 --dates"),
        ("--payoff autocallable", "needs --call-dates"),
        (
            "--payoff tarf --target 0 --barrier 2 --loss-level 0.5",
            "--target must be greater than 0",
        ),
        ("--payoff tarf --target 1 --barrier 2 --loss-level 1.5", "at most --strike"),
        ("--payoff asian-call --times 0.5,0.25,1", "rising"),
        ("--payoff asian-call --times 1,0", "rising from 0"),
        ("--payoff asian-call --times 0.5,2 --maturity 1", "the last of --times"),
        ("--payoff asian-call --times 0.5,1 --dates 3", "the number of --times"),
        ("--times 0.5,1", "--times has no effect"),
        ("--payoff cliquet --include-spot", "--include-spot has no effect"),
        ("--rate 1:0.02,0.5:0.03", "rising"),
        ("--rate 1:0.02,0.03", "as in 0.5:0.02,1:0.03"),
        ("--volatility 1:0.2,2:-0.1", "--volatility must be 0 or more"),
        ("--model cev --rate 1:0.02,2:0.03", "cannot change with time under this model"),
        ("--payoff american-put", "early exercise is out of scope"),
        ("--payoff bermudan_call", "early exercise is out of scope"),
        ("--model heston", "needs --variance"),
        (f"{HESTON} --correlation 1.2", "from -1 to 1"),
        (f"{HESTON} --scheme euler", "use qe"),
        (f"{HESTON} --volatility 0.2", "--volatility has no effect"),
        ("--model vasicek --payoff bond", "needs --volatility"),
        ("--payoff bond", "need --model vasicek or hull-white"),
        (f"{VASICEK} --payoff bond --coupon 5", "such as 0.05"),
        (f"{VASICEK} --payoff bond-call --bond-maturity 1", "after the option's --maturity"),
        ("--payoff asian-call --greek vanna", "delta, gamma, vega, rho"),
        ("--payoff asian-call --greek vega --volatility 0", "greater than 0"),
    ],
)
def test_bad_terms_get_one_clear_message(cli, line, words):
    status, out, err = cli(f"price {line}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err
