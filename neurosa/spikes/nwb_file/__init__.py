"""Spikes as Neurodata Without Borders: a unit for each kept neuron, and the header as notes.

NWB has one clock for a session, so trials lie on it one after another, and the table `trials` says
where. The column `spike_trial_times` keeps each spike's exact time within its trial.
"""

from neurosa.spikes.nwb_file.reader import read as read
from neurosa.spikes.nwb_file.writer import Stream

write = Stream.save
