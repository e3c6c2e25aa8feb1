"""Stands for `slicer.ScriptedLoadableModule` and `SampleData`."""

import unittest
from types import SimpleNamespace

import slicer


class ScriptedLoadableModule:
    def __init__(self, parent):
        self.parent = parent


class ScriptedLoadableModuleWidget:
    def __init__(self, parent):
        self.parent, self.layout = parent, parent.layout()

    def setup(self):
        pass


class ScriptedLoadableModuleLogic:
    def __init__(self):
        self.moduleName = type(self).__name__.removesuffix("Logic")

    def getParameterNode(self):
        kind, scene = "vtkMRMLScriptedModuleNode", slicer.mrmlScene
        if node := scene.GetSingletonNode(self.moduleName, kind):
            return node
        node = slicer.vtkMRMLScriptedModuleNode()
        node.SetSingletonTag(self.moduleName)
        node.SetAttribute("ModuleName", self.moduleName)
        return scene.AddNode(node)


class ScriptedLoadableModuleTest(unittest.TestCase):
    def delayDisplay(self, message):
        slicer.app.processEvents()


class SampleDataLogic:
    @staticmethod
    def registerCustomSampleDataSource(
        *, category, sampleName, uris, fileNames, nodeNames, thumbnailFileName, customDownloader
    ):
        # The real one fails on a source with no URI, even if it has its own downloader.
        assert all(isinstance(text, str) for text in (uris, fileNames, nodeNames))
        slicer.modules.sampleDataSources[category, sampleName] = SimpleNamespace(
            thumbnailFileName=thumbnailFileName, customDownloader=customDownloader
        )
