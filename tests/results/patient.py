"""A made-up patient, for a file's header."""

import datetime

import edfio

PATIENT = edfio.Patient(code="MRN774411", name="Quxley", birthdate=datetime.date(1961, 8, 23))
RECORDING = edfio.Recording(hospital_administration_code="CASE990022")
IDENTIFIERS = ("MRN774411", "Quxley", "23-AUG-1961", "1961-08-23", "1961, 8, 23", "CASE990022")
