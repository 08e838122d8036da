"""The Processing provider ``pathdiv``, and the plugin that registers it."""

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import ALGORITHMS
from .command import FACTS, SETTINGS


class Provider(QgsProcessingProvider):
    """Lists the algorithms and their settings."""

    def id(self) -> str:
        return "pathdiv"

    def name(self) -> str:
        return "pathdiv"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        for name, title in SETTINGS.items():
            ProcessingConfig.addSetting(Setting(self.name(), name, title, FACTS[name]))
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        for name in SETTINGS:
            ProcessingConfig.removeSetting(name)

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())


class Plugin:
    """QGIS calls ``initGui``, and ``qgis_process`` calls ``initProcessing``."""

    def __init__(self) -> None:
        self._provider: Provider | None = None

    def initProcessing(self) -> None:
        if self._provider is None:
            self._provider = Provider()
            QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        if self._provider is not None:
            QgsApplication.processingRegistry().removeProvider(self._provider)
            self._provider = None
