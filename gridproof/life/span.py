"""Several years of the life as one ordinary case, so that the planner chooses what to buy and when.

The years follow one another as days, each weighted by its present value. A technology has a variant for each
build year, which has nothing available before that year and is paid for from then on.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from cases.results.records import Unit
from cases.schema.case import Case, Existing, Site, Technology
from cases.series.stretches import open_ended
from cases.wiring.assignment import with_phases_assigned
from gridproof.life.years import (
    case_in_year,
    escalation,
    growth,
    priced,
    scaled,
    share_kept,
    shrunk,
    variant_name,
    with_dimmed_profiles,
    with_families,
)
from validation.accounts.wear import Uses, ages_in

_OWNING = ("fixed_cost", "cost_per_kw", "cost_per_kwh", "om_cost_per_kw_year", "om_cost_per_kwh_year")
_NOT_FUEL = ("no_load_cost_per_h", "quadratic_cost_per_kw2h", "start_cost")
_NO_SIZE = 1e-6  # as a share of a technology's largest size


@dataclass(frozen=True)
class Span:
    """`samples` stand for all of `years`. `owned` is what stands already, with its `uses` so far.

    With `is_relaxed`, every simplification favours the design: nothing degrades that a replacement might
    renew, and no cost counts for more than it does in its own year.
    """

    case: Case
    years: range
    samples: tuple[int, ...]
    build_years: tuple[int, ...]
    owned: tuple[Unit, ...]
    uses: Uses = ()
    is_relaxed: bool = False

    def worth(self, first_year: int = 1) -> float:
        """The present value of 1 in each of the span's years, from this one on."""
        return sum((1 + self.case.discount_rate) ** -year for year in self.years if year >= first_year)

    def alone(self, year: int) -> "Span":
        """That year by itself, with what is bought in the first build year."""
        return replace(self, years=range(year, year + 1), samples=(year,), build_years=self.build_years[:1])

    def sample_shares(self, factors: Sequence[float] | float = 1.0) -> np.ndarray:
        """Each sample's share of the years' present values, each times its factor.

        A year between two samples counts for both, and more for the nearer.
        """
        worth = (1 + self.case.discount_rate) ** -np.array(self.years, float) * np.asarray(factors)
        parts = np.array([np.interp(self.years, self.samples, row) for row in np.eye(len(self.samples))])
        return parts @ worth / worth.sum()

    def as_case(self) -> Case:
        """Its cost times `worth()` is the span's net present cost, but for what the `owned` units cost."""
        case, days = self.case, len(self.case.time.day_weights)
        profiles: dict[tuple[float, ...], str] = {}

        def profile(source: str | None, factors: Sequence[float]) -> str:
            values = tuple(np.outer(factors, case.profile(source)).ravel().tolist())
            return profiles.setdefault(values, f"span {len(profiles)}")

        weights, fuel, others = self._weights()
        families: dict[str, list[Technology]] = defaultdict(list)

        def add(technology: Technology, name: str, shares: Sequence[float]) -> Technology:
            variant = scaled(priced(technology, fuel), others, *_NOT_FUEL)
            if not technology.is_generator:
                variant = scaled(variant, others, "energy_cost_per_kwh")
            variant = scaled(variant, self._most_weight(), "value_per_kwh")
            if technology.is_battery:
                variant = shrunk(variant, self._battery_share(shares))
                shares = [float(share > 0) for share in shares]
            is_steady = technology.profile is None and set(shares) == {1}
            named = {
                "name": name,
                "voltage_set_pu": None,
                "profile": None if is_steady else profile(technology.profile, shares),
            }
            families[technology.name].append(variant.model_copy(update=named))
            return families[technology.name][-1]

        existing: list[Existing] = []
        for unit in self.owned:
            in_service = {"profile": case.technology_of(unit.name, unit.technology).profile}
            technology, shares = (
                self._given(unit.technology).model_copy(update=in_service),
                self._shares(unit),
            )
            variant = add(technology, variant_name(case, unit.technology, f"#{len(existing)}"), shares)
            row = next((r for r in case.existing if r.name == unit.name), None)
            existing.append(
                _as_existing(replace(unit, kwh=unit.kwh * self._battery_share(shares)), variant, row)
            )
        sites = []
        for site in case.sites:
            offered = []
            for name, (technology, year) in self._offers(site).items():
                stand_in = Unit(name, site.bus, technology.name, 1.0, 1.0, False, year)
                paid = scaled(technology, self.worth(year) / self.worth(), *_OWNING)
                offered.append(add(paid, name, self._shares(stand_in)).name)
            sites += [self._site_left(site, tuple(offered))] * bool(offered)
        loads = [
            load.model_copy(
                update={
                    "profile": profile(load.profile, [growth(case, load, year) for year in self.samples]),
                    "growth_percent": None,
                }
            )
            for load in with_phases_assigned(case).loads
        ]
        profile(None, [1.0] * len(self.samples))  # the steps are counted from the profiles
        time = {
            "day_weights": tuple(np.outer(weights, case.time.day_weights).ravel().tolist()),
            "joined_days": tuple(n * days + d for n in range(len(weights)) for d in case.time.joined_days),
        }
        plain = with_families(open_ended(case) if case.year else case, families)
        targets, security = case.targets, plain.security
        shed_price = security.shed_cost_per_kwh and security.shed_cost_per_kwh * others
        return plain.model_copy(
            update={
                "life": None,
                "finance": None,
                "year": None,
                "dispatch": None,
                "time": plain.time.model_copy(update=time),
                "profiles": {name: values for values, name in profiles.items()},
                "loads": tuple(loads),
                "existing": tuple(existing),
                "sites": tuple(sites),
                "security": security.model_copy(update={"shed_cost_per_kwh": shed_price}),
                "targets": targets.model_copy(
                    update={"unserved_cost_per_kwh": targets.unserved_cost_per_kwh * others}
                ),
            }
        )

    def as_one_year(self) -> Case:
        """For a span of one year: that year's own case, with all its days, in which `owned` stands."""
        (year,) = self.samples
        ages = ages_in(year, self.case, self.owned, self.uses)
        case, units = case_in_year(self.case, year, self.owned, ages)
        families, dimmed, sites = {each.name: [each] for each in case.technologies}, {}, []
        for site in self.case.sites:
            offers = self._offers(site)
            for name, (technology, bought) in offers.items():
                (kept,) = self._shares(Unit(name, site.bus, technology.name, 1.0, 1.0, False, bought))
                variant = shrunk(priced(technology, escalation(self.case, year)), kept)
                if kept < 1 and not technology.is_battery:
                    dimmed[name], variant = (
                        (variant.profile, kept),
                        variant.model_copy(update={"profile": name}),
                    )
                families[technology.name].append(variant.model_copy(update={"name": name}))
            sites += [self._site_left(site, tuple(offers))] * bool(offers)
        existing = [
            *case.existing,
            *(
                _as_existing(unit, case.technology_named(unit.technology))
                for unit in units
                if not unit.existing
            ),
        ]
        case = with_dimmed_profiles(with_families(case, families), dimmed)
        return case.model_copy(update={"existing": tuple(existing), "sites": tuple(sites)})

    def purchases(self, planned: Sequence[Unit]) -> tuple[Unit, ...]:
        """The new units of a plan of `as_case()`, at their nameplates and with their years."""
        offers = {name: offer for site in self.case.sites for name, offer in self._offers(site).items()}
        bought = []
        for unit in (unit for unit in planned if not unit.existing):
            technology, year = offers[unit.technology]
            unit = replace(unit, technology=technology.name, year=year)
            kwh = technology.unit_kwh or unit.kwh / self._battery_share(self._shares(unit))
            bought.append(replace(unit, kwh=kwh))
        return within_limits(self.case, self.owned, bought)

    def _given(self, name: str) -> Technology:
        return next(technology for technology in self.case.technologies if technology.name == name)

    def _weights(self) -> tuple[np.ndarray, float, float]:
        """Each sample's weight, and the factors on the price of fuel and on the other running costs.

        A technology has one price, so the rise in that of fuel goes into the weights, and the other costs
        are scaled back. The weights add up to 1, so that yearly targets keep their sizes.
        """
        dearer = [escalation(self.case, year) for year in self.years]
        present = (
            each / (1 + self.case.discount_rate) ** y for y, each in zip(self.years, dearer, strict=True)
        )
        fuel = sum(present) / self.worth()
        return self.sample_shares(dearer), fuel, fuel / max(dearer) if self.is_relaxed else 1.0

    def _most_weight(self) -> float:
        """The factor on what is earned, which a relaxation must not count for less."""
        least = min(escalation(self.case, year) for year in self.years)
        return self._weights()[1] / least if self.is_relaxed else 1.0

    def _shares(self, unit: Unit) -> list[float]:
        """What the unit has left in each sample year: 0 before it is bought."""
        technology = self._given(unit.technology)
        is_unknown = technology.is_battery or technology.lifetime_hours or technology.lifetime_cycles
        shares = []
        for year in self.samples:
            age = ages_in(year, self.case, [unit], self.uses).get(unit.name, 0.0)
            shares.append(
                (unit.year <= year) * share_kept(technology, 0 if self.is_relaxed and is_unknown else age)
            )
        return shares

    @staticmethod
    def _battery_share(shares: Sequence[float]) -> float:
        """A battery has one size in the model: its least."""
        return min((share for share in shares if share), default=1.0)

    def _offers(self, site: Site) -> dict[str, tuple[Technology, int]]:
        """By the name of each variant: the technology, with the size that the site has left, and its year."""
        here = [unit for unit in self.owned if unit.bus == site.bus and not unit.existing]
        sized = {unit.technology for unit in here if not self._given(unit.technology).is_discrete}
        is_full = site.max_continuous is not None and len(sized) >= site.max_continuous
        offers = {}
        for technology in map(self._given, site.technologies):
            if technology.is_discrete:
                left = technology if self._site_left(site, ()).slots else None
            elif is_full and technology.name not in sized:
                left = None
            else:
                left = _size_left(technology, [unit for unit in here if unit.technology == technology.name])
            for year in self.build_years if left else ():
                suffix = f"in {year} at #{self.case.sites.index(site)}"
                offers[variant_name(self.case, technology.name, suffix)] = (left or technology, year)
        return offers

    def _site_left(self, site: Site, offered: tuple[str, ...]) -> Site:
        here = [u for u in self.owned if u.bus == site.bus and not u.existing]
        slots = site.slots - sum(self._given(unit.technology).is_discrete for unit in here)
        most = site.max_continuous
        if most is not None and self.is_relaxed:
            most *= len(self.build_years)
        return site.model_copy(update={"technologies": offered, "slots": slots, "max_continuous": most})


def within_limits(case: Case, owned: Sequence[Unit], bought: Sequence[Unit]) -> tuple[Unit, ...]:
    """The purchases by year, named as `run` names them, and cut to the size that each site has left."""
    design = list(owned)
    for unit in sorted(bought, key=lambda unit: unit.year):
        technology, stem = case.technology_named(unit.technology), f"{unit.technology}@{unit.bus}"
        if not technology.is_discrete:
            like = [
                u for u in design if (u.bus, u.technology, u.existing) == (unit.bus, unit.technology, False)
            ]
            if (left := _size_left(technology, like)) is None:
                continue
            kwh = min(unit.kwh, left.largest_kwh)
            by_c_rate = kwh * technology.max_c_rate if technology.max_c_rate else unit.kw
            unit = replace(unit, kw=min(unit.kw, left.largest_kw, by_c_rate), kwh=kwh)
        taken = {each.name for each in design}
        is_plain = not technology.is_discrete and stem not in taken
        numbered = (f"{stem}#{n}" for n in count(1 if technology.is_discrete else 2))
        design.append(replace(unit, name=stem if is_plain else next(n for n in numbered if n not in taken)))
    return tuple(design[len(owned) :])


def with_lifetimes(case: Case, lifetimes: Mapping[str, float]) -> Case:
    technologies = (
        each.model_copy(update={"lifetime_years": lifetimes.get(each.name, each.lifetime_years)})
        for each in case.technologies
    )
    return case.model_copy(update={"technologies": tuple(technologies)})


def _as_existing(unit: Unit, technology: Technology, row: Existing | None = None) -> Existing:
    """`row` is the case's own, if it has the unit."""
    row = row or Existing(name=unit.name, bus=unit.bus, technology=unit.technology)
    kw, kwh = None if technology.is_discrete else unit.kw, None if technology.is_module else unit.kwh or None
    return row.model_copy(update={"technology": technology.name, "age_years": None, "kw": kw, "kwh": kwh})


def _size_left(technology: Technology, owned: Sequence[Unit]) -> Technology | None:
    kw = technology.largest_kw - sum(unit.kw for unit in owned)
    kwh = technology.largest_kwh - sum(unit.kwh for unit in owned)
    if kw <= _NO_SIZE * technology.largest_kw or kw < technology.min_kw:
        return None
    if technology.is_battery and kwh <= _NO_SIZE * technology.largest_kwh:
        return None
    return technology.model_copy(update={"max_kw": kw, "max_kwh": kwh if technology.is_battery else None})
