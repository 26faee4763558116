import click

from gmst_opt.cli import flags
from gmst_opt.cli.terminal import progress_bar
from gmst_opt.core.choices import SETS


@click.group()
def instances() -> None:
    """List the known instances, and fetch the public ones."""


@instances.command("list")
@click.option("--set", "instance_set", type=click.Choice(SETS), help="Only this set.")
def list_instances(instance_set: str | None) -> None:
    """Show names, sizes, known values, and whether each is at hand."""
    from gmst_opt.api.reading import read
    from gmst_opt.io import catalogue

    line = "{:<26}{:>9}{:>9}{:>9}  {:<8}{:<12}{}".format
    click.echo(
        line("name", "vertices", "clusters", "value", "proven", "available", "source of the value")
    )
    if instance_set is None:
        samples, entries = catalogue.samples(), catalogue.entries()
    else:
        samples, entries = [], catalogue.entries_of(instance_set)
    for path in samples:
        sample = read(path)
        click.echo(
            line(
                path.name, sample.num_vertices, sample.num_clusters, "-", "-", "bundled", ""
            ).rstrip()
        )
    for entry in entries:
        if entry.clusters is not None:
            proven, at_hand = entry.lower == entry.upper, catalogue.find(entry.name) is not None
            click.echo(
                line(
                    entry.name,
                    entry.vertices,
                    entry.clusters,
                    entry.upper,
                    "yes" if proven else "no",
                    "yes" if at_hand else "no",
                    entry.source,
                )
            )
    click.echo()
    for row in catalogue.read_rows("sources.csv"):
        click.echo(f"{row['folder']}: {row['credit']}")


@instances.command()
@click.argument("names", metavar="[SET]...", nargs=-1, type=click.Choice(SETS))
@click.option(
    "--set", "sets", type=click.Choice(SETS), multiple=True, help="[default: table3 and table2]"
)
@click.option("--from", "origin", metavar="ADDRESS", help="Another address, or a local folder.")
@flags.quiet
def fetch(names: tuple[str, ...], sets: tuple[str, ...], origin: str | None, quiet: bool) -> None:
    """Download sets into the cache, and verify them."""
    from gmst_opt.experiments.fetching import fetch_set
    from gmst_opt.io.catalogue import entries_of
    from gmst_opt.runtime.folders import fetched_folder

    for name in dict.fromkeys(names + sets or ("table3", "table2")):
        count = len(entries_of(name))
        with progress_bar(count, quiet) as update:
            for done, entry in enumerate(fetch_set(name, origin), 1):
                if update:
                    update(done, entry.name)
        click.echo(f"{name}: {count} files verified in {fetched_folder()}")
