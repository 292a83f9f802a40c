from tests.support import run_python


def test_offers_and_explain_in_a_forked_child_fail_rather_than_hang():
    printed = run_python(
        """
import multiprocessing, lotwise, polars
skus = polars.DataFrame({"sku": ["a"], "demand": [1200], "unit_cost": [1]})
offers = skus.drop("demand")
def work(job):
    try:
        if job == "offers":
            lotwise.optimize(skus, offers=offers, A=50, h=3)
        else:
            lotwise.plots.explain(skus, "a", A=50, h=3)
    except lotwise.InputError as error:
        print(error)
work("offers")
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.map_async(work, ["offers", "explain"]).get(60)
    pool.close()
    pool.join()
"""
    )
    assert printed.count('"spawn"') == 2
