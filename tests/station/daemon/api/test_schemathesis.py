"""Generated requests, valid and not, against the OpenAPI description of a running daemon."""

import pytest
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

from tests.support.experiments import small_experiment
from tests.support.guarded import InnerBench

quick = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=8,
    phases=[Phase.generate],
    suppress_health_check=list(HealthCheck),
)


def token_for(path):
    part = path.split("/")[3]
    return part if part in ("control", "sync") else "seat-1"


@pytest.mark.lasts(10)
@pytest.mark.end_to_end
def test_every_route_keeps_to_its_description(tmp_path):
    # Here, as it takes a second to import.
    import requests
    import schemathesis
    from schemathesis.specs.openapi import checks

    with InnerBench(tmp_path, "mobile", []) as bench:
        bench.serve(small_experiment(tmp_path))
        real = {
            "seat": 1,
            "subject": bench.client.enrol(),
            "clip": next(iter(bench.runtime.library.clips)),
            "index": 0,
            "name": "sync",
        }
        schema = schemathesis.openapi.from_dict(bench.http.get("/openapi.json").json())
        # Each request gets its real token, so a generated one would not be sent.
        schema.config.generation.update(with_security_parameters=False)
        operations = [each.ok() for each in schema.get_all_operations()]
        statuses, session = set(), bench.add(requests.Session())
        session.trust_env = False

        def call(operation, mode):
            # The table of votes starts a process for each request.
            @settings(quick, max_examples=1) if operation.path.endswith(".csv") else quick
            @given(operation.as_strategy(mode), st.booleans())
            def check(case, aimed):
                # A generated name is of nothing that exists, and gets no further than a 404.
                if aimed and mode.is_positive:
                    case.path_parameters.update({name: real[name] for name in case.path_parameters})
                # No schema can say which text is a reading. test_guards tries the tokens.
                typed = operation.path.endswith("readings")
                response = case.call_and_validate(
                    base_url=bench.address,
                    headers=bench.bearer(token_for(operation.path)),
                    excluded_checks=[
                        checks.ignored_auth,
                        *[checks.positive_data_acceptance] * typed,
                    ],
                    session=session,
                )
                statuses.add(response.status_code)

            check()

        for operation in operations:
            call(operation, schemathesis.GenerationMode.POSITIVE)
            if operation.body or operation.query:
                call(operation, schemathesis.GenerationMode.NEGATIVE)
    assert len(operations) > 20
    assert statuses >= {200, 204, 403, 404, 409, 422}
