from functools import cache

import pytest
import surveys


@pytest.fixture(scope="session")
def survey_of(tmp_path_factory):
    return cache(lambda place: surveys.survey(place, tmp_path_factory.mktemp("survey")))


@pytest.fixture(params=surveys.PLACES)
def survey(request, survey_of):
    return survey_of(request.param)


@pytest.fixture
def southern(survey_of):
    return survey_of(list(surveys.PLACES)[1])
