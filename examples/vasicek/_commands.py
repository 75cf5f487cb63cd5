"""`quantail vasicek`. The fields are its options, and the settings that its result keeps."""

from dataclasses import dataclass

from quantail.cases import Case, Headline, Inputs, Note, RiskCommand, Subject, option


@dataclass(kw_only=True)
class DefaultRate(RiskCommand):
    """VaR and ES of the default rate of a large, uniform loan book."""

    name = "vasicek"
    usual_level = 0.999
    pd: float = option("Each loan's probability of default.", 0.01)
    correlation: float = option("The asset correlation.", 0.2)

    def case(self, inputs: Inputs) -> Case:
        from ._model import Vasicek  # only now, so that the other commands start without it

        return self.new_case(
            "The default rate of a large loan book",
            subjects=[Subject("vasicek", "Vasicek", Vasicek(self.pd, self.correlation))],
            notes=[Note("assumption", "The loans are infinitely many, and share one factor.")],
            unit="fractions of the book",
            exhibits=lambda outcomes: [Headline("Expected default rate", self.pd)],
        )


COMMANDS = [DefaultRate]
