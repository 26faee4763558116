import click

import gmst_opt
from gmst_opt.cli import flags
from gmst_opt.core.choices import KINDS


@click.command()
@click.argument("output")
@click.option(
    "--kind", type=click.Choice(KINDS), default=KINDS[0], help="How costs and clusters are drawn."
)
@click.option("--vertices", type=int, metavar="N", required=True)
@click.option("--clusters", type=int, metavar="K", required=True)
@flags.seed
@flags.edges_output
def generate(
    output: str, kind: str, vertices: int, clusters: int, seed: int, edges_output: str | None
) -> None:
    """Write a seeded random instance, in the format of OUTPUT's suffix."""
    from gmst_opt.api.instance import project_of

    instance = gmst_opt.generate(kind, vertices=vertices, clusters=clusters, seed=seed)
    if output.lower().removesuffix(".gz").endswith((".csv", ".tsv", ".xlsx")):
        # Tables do not round their distances.
        instance = gmst_opt.Instance(project_of(instance).with_graph(metric="euclidean"))
    # Of a new instance, a format can only lose what nobody relies on yet.
    gmst_opt.write(instance, output, edges=edges_output, allow_loss=True)
