"""The parameters by which a site's settings change while it runs."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.parameter import Parameter

from cloud_radar_ros.errors import InputError
from cloud_radar_ros.site.document import Document
from cloud_radar_ros.site.load import Site
from cloud_radar_ros.site.revision import Parameters, changed_keys, parameter_values, refuse_changed_file

if TYPE_CHECKING:
    from cloud_radar_ros.nodes.base import SiteNode

RELOAD = "reload_site"
_WITH_CELLS = "all cells and the merger must agree, so change the site file, and run `cloud-radar reload`"


class LiveSettings:
    """Each is a key of the site file, and is checked as the file would be. A refusal's reason goes to the caller."""

    def __init__(self, node: "SiteNode") -> None:
        self._node = node
        self._values: dict[str, Any] = {}
        self._given: dict[str, Any] = {}  # on the command line, or in a file of parameters
        self._is_showing = False
        node.declare(RELOAD, False, "Set it to true to read the site file again. It turns false again.")
        node.add_on_set_parameters_callback(self._judge)
        node.add_post_set_parameters_callback(self._show)

    def begin(self, site: Site) -> Site:
        """Call while configuring. Returns the site with the values that the node was started with."""
        self._is_showing = True
        for name, value in parameter_values(site.settings).items():
            if not self._node.has_parameter(name):
                about = ParameterDescriptor(description="As in the site file. It may change.", dynamic_typing=True)
                if (given := self._node.declare_parameter(name, value, about).value) != value:
                    self._given[name] = given
        self._is_showing = False
        self._take(self._with_values(site, self._given) if self._given else site)
        self._show(())
        return self._site

    def _judge(self, parameters: Sequence[Parameter]) -> SetParametersResult:
        values = {each.name: each.value for each in parameters if each.name in self._values}
        reloads = any(each.name == RELOAD and each.value for each in parameters)
        if self._is_showing or not (values or reloads):
            return SetParametersResult(successful=True)
        try:
            changed = self._change(values, reloads)
        except InputError as error:
            self._node.get_logger().error(f"refused, so the settings stay as they are: {error}")
            return SetParametersResult(successful=False, reason=str(error))
        self._node.get_logger().info(f"changed {', '.join(changed)}" if changed else "nothing has changed")
        return SetParametersResult(successful=True)

    def _change(self, values: dict[str, Any], reloads: bool) -> list[str]:
        if not self._node.active:
            raise InputError(f"{self._node.get_name()} is not active")
        site = self._reloaded() if reloads else self._site
        if values:
            site = self._with_values(site, values)
        changed = changed_keys(self._site.settings, site.settings, site.document)
        if changed:
            self._node.snapshot.replace(site.path, site.document.text.encode())
            for warning in site.warnings:
                self._node.get_logger().warning(warning)
            self._take(site)
            self._node.spinner.guarded(self._node.take_site)(site)
        return changed

    def _reloaded(self) -> Site:
        site = self._site.revised(Document(self._site.path))
        for path in self._node.snapshot.changed_files():
            if path != site.path:
                raise refuse_changed_file(path)
        return site

    @staticmethod
    def _with_values(site: Site, values: dict[str, Any]) -> Site:
        if site.cells:
            raise InputError(f"parameter {', '.join(values)}: {_WITH_CELLS}")
        return site.revised(Parameters(site.document, values))

    def _take(self, site: Site) -> None:
        self._site, self._values = site, parameter_values(site.settings)

    def _show(self, _: Sequence[Parameter]) -> None:
        """The parameters always read as what is in force."""
        if self._is_showing:
            return
        wanted = self._values | {RELOAD: False}
        stale = [Parameter(name, value=value) for name, value in wanted.items() if self._differs(name, value)]
        self._is_showing = True
        self._node.set_parameters(stale)
        self._is_showing = False

    def _differs(self, name: str, value: Any) -> bool:
        shown = self._node.get_parameter(name).value
        return type(shown) is not type(value) or shown != value
